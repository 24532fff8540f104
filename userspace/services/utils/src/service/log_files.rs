//! The system log's files on the disk: `system/NUMBER-YYYYMMDD-hhmmss.txt`.
//!
//! The number tells their order, which a clock that is unset or wrong cannot.

use crate::path;
use alloc::vec::Vec;
use vehicle_daemon::calendar::Date;
use vehicle_daemon::parse_number;
use vehicle_sys::fs::{self, Access};
use vehicle_sys::{Result, bytes, io, mount, time};

const HEADER: &[u8] = b"# system log, format 1\n";
const NUMBER_DIGITS: usize = 8;
/// No file grows beyond this.
const FILE_BYTES: u32 = 64 * 1024;
/// Together they take no more than this, nor more than this part of the disk.
const TOTAL_BYTES: u32 = 4 << 20;
const DISK_SHARE: u64 = 16;

fn number(name: &[u8]) -> Option<u32> {
    let (digits, [b'-', ..]) = name.split_at_checked(NUMBER_DIGITS)? else { return None };
    parse_number(digits).map(|number| number as u32)
}

/// Adds whole lines to the newest file if they fit and it `may_continue`, or else to a new one.
/// The file is closed again, so that the disk can be unmounted.
pub fn append(disk: &[u8], lines: &[u8], may_continue: bool) -> Result<()> {
    let folder = path::join(disk, b"system");
    fs::create_folders(&folder)?;
    let names = fs::list(&folder)?;
    let newest = names.iter().rfind(|name| number(name).is_some()).map_or(&[][..], |name| name);
    let mut file_path = path::join(&folder, newest);
    let has_room = |found: fs::Metadata| found.size + lines.len() as u64 <= FILE_BYTES.into();
    if !(may_continue && !newest.is_empty() && fs::metadata(&file_path).is_ok_and(has_room)) {
        let share = mount::space(disk)?.total_bytes / DISK_SHARE;
        make_room(&folder, &names, share.min(TOTAL_BYTES.into()) as u32);
        let Date { year, month, day, hour, minute, second, .. } =
            Date::at(time::now().as_secs() as u32);
        let next = number(newest).unwrap_or(0) + 1;
        let name =
            bytes!("/{next:08}-{year}{month:02}{day:02}-{hour:02}{minute:02}{second:02}.txt");
        file_path = io::join(&[&folder, &name]);
        // A full disk must not be left with a file for every try.
        write(&file_path, &io::join(&[HEADER, lines])).inspect_err(|_| {
            let _ = fs::remove_file(&file_path);
        })?;
        // On ext2 only this brings the new name to the disk.
        mount::sync_all();
        return Ok(());
    }
    write(&file_path, lines)
}

fn write(path: &[u8], bytes: &[u8]) -> Result<()> {
    let file = fs::open(path, Access::AppendNoFollow)?;
    let size = fs::metadata(path)?.size;
    // The same lines are tried again, so no part of them may stay.
    file.write_all(bytes).and_then(|()| file.sync()).inspect_err(|_| {
        let _ = fs::truncate(&file, size);
    })
}

/// Removes the oldest files until one more fits.
fn make_room(folder: &[u8], names: &[Vec<u8>], total_bytes: u32) {
    let mut used = u64::from(FILE_BYTES);
    for name in names.iter().rev().filter(|name| number(name).is_some()) {
        let path = path::join(folder, name);
        used += fs::metadata(&path).map_or(0, |found| found.blocks * 512);
        if used > total_bytes.into() {
            let _ = fs::remove_file(&path);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::os::unix::ffi::OsStrExt;

    #[test]
    fn files_and_their_total_are_bounded_and_the_oldest_go_whatever_their_dates() {
        let disk = tempfile::tempdir().unwrap();
        let folder = disk.path().join("system");
        std::fs::create_dir(&folder).unwrap();
        for name in ["00000007-20990101-000000.txt", "00000008-19700101-000003.txt", "notes"] {
            std::fs::write(folder.join(name), [b'\n'; 60_000]).unwrap();
        }
        let (mut all, mut has_seen_order) = (Vec::new(), false);
        for round in 0..150 {
            let lines = format!("line {round:04}\n").repeat(3200);
            super::append(disk.path().as_os_str().as_bytes(), lines.as_bytes(), round > 0).unwrap();
            all.extend(lines.bytes());
            let [older, newer] = ["00000007-20990101-000000.txt", "00000008-19700101-000003.txt"]
                .map(|name| folder.join(name).exists());
            assert!(newer || !older);
            has_seen_order |= newer && !older;
        }
        assert!(has_seen_order && folder.join("notes").exists());
        let mut kept = Vec::new();
        for name in fs::list(folder.as_os_str().as_bytes()).unwrap().split_last().unwrap().1 {
            let file = std::fs::read(folder.join(std::ffi::OsStr::from_bytes(name))).unwrap();
            assert!(file.len() <= FILE_BYTES as usize);
            kept.extend(file.strip_prefix(HEADER).unwrap());
        }
        assert!((3 << 20..=4 << 20).contains(&kept.len()) && all.ends_with(&kept));
    }
}
