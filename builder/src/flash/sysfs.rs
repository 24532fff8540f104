//! What the host's kernel says of a block device, and whether that is one to overwrite.

use std::fs;
use std::path::{Path, PathBuf};

use super::SECTOR;
use crate::support::{Context, Error, Result};

pub(super) struct BlockDevice<'a> {
    /// The user's name for it.
    name: &'a Path,
    /// Where `sys` and `proc` lie.
    root: &'a Path,
    folder: PathBuf,
}

fn attribute(folder: &Path, name: &str) -> String {
    fs::read_to_string(folder.join(name)).unwrap_or_default().trim().to_owned()
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

/// The device node that goes with a folder of sysfs.
fn node(folder: &Path) -> String {
    format!("/dev/{}", folder.file_name().unwrap_or_default().display())
}

impl<'a> BlockDevice<'a> {
    pub fn find(root: &'a Path, name: &'a Path, (major, minor): (u32, u32)) -> Result<Self> {
        let link = root.join(format!("sys/dev/block/{major}:{minor}"));
        let folder = link.canonicalize().context(format_args!(
            "cannot tell what {} is from {}",
            name.display(),
            link.display()
        ))?;
        Ok(Self { name, root, folder })
    }

    pub fn bytes(&self) -> u64 {
        attribute(&self.folder, "size").parse().unwrap_or(0) * SECTOR
    }

    fn refusal(&self, reason: &str) -> Error {
        Error::new(format!("{} {reason}", self.name.display()))
    }

    /// Fails for what cannot hold an image at all.
    pub fn check_fit(&self) -> Result<()> {
        let sector = attribute(&self.folder, "queue/logical_block_size");
        if self.folder.join("partition").exists() {
            let disk = node(self.folder.parent().unwrap_or(&self.folder));
            Err(self.refusal("is a partition").note(format!("the whole disk is {disk}")))
        } else if self.bytes() == 0 {
            Err(self.refusal("has no card in it"))
        } else if attribute(&self.folder, "ro") == "1" {
            Err(self.refusal("is read-only").note("an SD card has a lock switch on its side"))
        } else if sector.parse().is_ok_and(|bytes: u64| bytes != SECTOR) {
            Err(self.refusal(&format!("has sectors of {sector} bytes, and the image of {SECTOR}")))
        } else {
            Ok(())
        }
    }

    /// Fails for what may well be the wrong disk.
    pub fn check_spare(&self) -> Result<()> {
        let uses = self.uses()?;
        let error = if !uses.is_empty() {
            uses.iter().fold(self.refusal("is in use"), Error::note)
        } else if !self.is_removable() {
            let (model, size) = (attribute(&self.folder, "device/model"), self.bytes() / 1_000_000);
            let error = self.refusal("is not a removable disk");
            error.note(format!(
                "it has {size} MB{}{model}",
                if model.is_empty() { "" } else { ": " }
            ))
        } else {
            return Ok(());
        };
        Err(error.note("if you are sure that it is the right one, `--force` erases it anyway"))
    }

    /// The driver of built-in slots calls no card removable, but it tells SD cards from eMMC.
    fn is_removable(&self) -> bool {
        attribute(&self.folder, "removable") == "1"
            || attribute(&self.folder, "device/type") == "SD"
    }

    fn uses(&self) -> Result<Vec<String>> {
        let mounts = self.root.join("proc/self/mountinfo");
        let mounts = fs::read(&mounts).cannot("read", &mounts)?;
        let mounts = String::from_utf8_lossy(&mounts);
        // A kernel without swap lacks this file.
        let swaps = attribute(self.root, "proc/swaps");
        let mut parts = entries(&self.folder);
        parts.retain(|part| part.join("partition").exists());
        let mut uses = Vec::new();
        for part in [&self.folder].into_iter().chain(&parts) {
            let (name, number) = (node(part), attribute(part, "dev"));
            for fields in mounts.lines().map(|line| line.split(' ').collect::<Vec<_>>()) {
                // btrfs has a device number of its own, so the source is compared too.
                if let [_, _, device, _, folder, .., source, _] = fields[..]
                    && (device == number || source == name)
                {
                    uses.push(format!("{name} is mounted on {}", folder.replace("\\040", " ")));
                }
            }
            if swaps.lines().any(|line| line.split_whitespace().next() == Some(&name)) {
                uses.push(format!("{name} is swap space"));
            }
            let holders = entries(&part.join("holders"));
            uses.extend(holders.iter().map(|holder| format!("{name} is held by {}", node(holder))));
        }
        Ok(uses)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::files;

    const DISK: &str = "sys/devices/made-up/block/card";
    const MOUNTS: &str = "proc/self/mountinfo";

    /// What is said of a made-up card reader with one partition, after `changes` to its files.
    fn verdict(minor: u32, changes: &[(&str, &str)]) -> String {
        let scratch = tempfile::tempdir().unwrap();
        let root = scratch.path();
        let usual = [
            ("dev", "240:0\n"),
            ("size", "2000000\n"),
            ("ro", "0\n"),
            ("removable", "1\n"),
            ("queue/logical_block_size", "512\n"),
            ("card1/dev", "240:1\n"),
            ("card1/partition", "1\n"),
            (MOUNTS, "30 1 240:16 / / rw shared:1 - ext4 /dev/card16 rw\n"),
        ];
        for (name, text) in usual.iter().chain(changes) {
            let folder = if name.starts_with("proc/") { "" } else { DISK };
            files::write(&root.join(folder).join(name), text).unwrap();
        }
        let link = root.join(format!("sys/dev/block/240:{minor}"));
        files::create_parent(&link).unwrap();
        std::os::unix::fs::symlink(root.join(DISK).join(["", "card1"][minor as usize]), link)
            .unwrap();
        let device = BlockDevice::find(root, Path::new("X"), (240, minor)).unwrap();
        let checked = device.check_fit().and_then(|()| device.check_spare());
        checked.err().map_or("accepted".to_owned(), |error| error.to_string())
    }

    #[test]
    fn only_a_whole_idle_removable_disk_is_accepted() {
        let fixed = ("removable", "0\n");
        let mount = "41 30 240:1 / /media/my\\040log rw shared:9 - ext4 /dev/root rw\n";
        let cases: &[(&[_], &str, bool)] = &[
            (&[], "accepted", false),
            (&[fixed, ("device/type", "SD\n")], "accepted", false),
            (&[fixed, ("device/type", "MMC\n")], "X is not a removable disk", true),
            (&[fixed, ("device/model", "Big Disk  \n")], "1024 MB: Big Disk", true),
            (&[(MOUNTS, mount)], "/dev/card1 is mounted on /media/my log", true),
            (&[(MOUNTS, "41 30 0:45 / /b rw - btrfs /dev/card rw\n")], "mounted on /b", true),
            (&[("proc/swaps", "Filename\n/dev/card1\tpartition 1 0 -2\n")], "is swap space", true),
            (&[("card1/holders/dm-3", "")], "/dev/card1 is held by /dev/dm-3", true),
            (&[("ro", "1\n")], "X is read-only", false),
            (&[("size", "0\n")], "X has no card in it", false),
            (&[("queue/logical_block_size", "4096\n")], "sectors of 4096 bytes", false),
        ];
        for (changes, words, may_be_forced) in cases {
            let said = verdict(0, changes);
            assert!(said.contains(words) && said.contains("--force") == *may_be_forced, "{said}");
        }
        assert!(verdict(1, &[]).contains("the whole disk is /dev/card"));
    }
}
