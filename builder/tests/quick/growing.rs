//! Growing the last partition, with a power cut at every sector, as fdisk and gdisk judge it.

use std::cell::Cell;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use vehicle_update::partitions::{SECTOR_BYTES, Sectors, grow};

use crate::common::{succeed, tool};

struct FrailDisk {
    file: File,
    /// How many more sectors it writes before the power fails.
    left: Cell<usize>,
}

impl Sectors for FrailDisk {
    fn count(&self) -> u64 {
        self.file.metadata().unwrap().len() / SECTOR_BYTES as u64
    }

    fn read(&self, first: u64, buffer: &mut [u8]) -> Result<(), String> {
        let read = self.file.read_exact_at(buffer, first.saturating_mul(SECTOR_BYTES as u64));
        read.map_err(|error| error.to_string())
    }

    fn write(&self, first: u64, bytes: &[u8]) -> Result<(), String> {
        assert!(first + (bytes.len() / SECTOR_BYTES) as u64 <= self.count());
        for (number, sector) in (first..).zip(bytes.chunks(SECTOR_BYTES)) {
            let mut old = [0; SECTOR_BYTES];
            self.read(number, &mut old)?;
            if old != sector {
                self.left.set(self.left.get().checked_sub(1).ok_or("the power has failed")?);
                self.file.write_all_at(sector, number * SECTOR_BYTES as u64).unwrap();
            }
        }
        Ok(())
    }
}

/// An image of 8 MiB, on a card of this many MiB.
fn card(path: &Path, label: &str, megabytes: u64, left: usize) -> FrailDisk {
    let file =
        File::options().read(true).write(true).create(true).truncate(true).open(path).unwrap();
    file.set_len(8 << 20).unwrap();
    let script = format!("label: {label}\nstart=2048, size=2048\nstart=4096, size=4096\n");
    let sfdisk = duct::cmd!(
        tool("sfdisk").get_program(),
        "--quiet",
        "--no-reread",
        "--no-tell-kernel",
        path
    );
    sfdisk.stdin_bytes(script).run().unwrap();
    file.set_len(megabytes << 20).unwrap();
    FrailDisk { file, left: Cell::new(left) }
}

#[test]
fn each_cut_leaves_a_sound_table_and_the_next_boot_ends_the_work() {
    let scratch = tempfile::tempdir().unwrap();
    let path = scratch.path().join("card");
    for (label, end) in [("dos", 100 * 2048), ("gpt", 99 * 2048)] {
        for cut in 0.. {
            let disk = card(&path, label, 100, cut);
            let is_done = grow(&disk, 2).is_ok();
            let said = succeed(tool("sfdisk").arg("--dump").arg(&path));
            let sizes = [4096, end - 4096].map(|size| format!("4096, size={size:12}"));
            assert!(sizes.iter().any(|size| said.0.contains(size)), "{}", said.0);
            said.lacks("primary GPT table is corrupt");

            disk.left.set(usize::MAX);
            assert_eq!(grow(&disk, 2), Ok(4096..end));
            succeed(tool("sfdisk").arg("--verify").arg(&path)).has("No errors").lacks("mismatch");
            if label == "gpt" {
                succeed(tool("sgdisk").arg("--verify").arg(&path)).has("No problems found");
            }
            if is_done {
                assert!(cut > 0);
                break;
            }
        }
    }
}

#[test]
fn a_card_that_is_too_small_or_a_partition_that_is_not_the_last_is_left_alone() {
    let scratch = tempfile::tempdir().unwrap();
    let path = scratch.path().join("card");
    for label in ["dos", "gpt"] {
        assert!(grow(&card(&path, label, 3, 0), 2).unwrap_err().contains("smaller than the image"));
        assert_eq!(grow(&card(&path, label, 100, 0), 1), Ok(2048..4096));
    }
}

#[test]
fn a_damaged_table_is_refused_or_grown_within_the_card() {
    let scratch = tempfile::tempdir().unwrap();
    let mut random = fastrand::Rng::with_seed(13);
    for label in ["dos", "gpt"] {
        let disk = card(&scratch.path().join("card"), label, 20, usize::MAX);
        let mut sound = vec![0; 68 * SECTOR_BYTES];
        disk.read(0, &mut sound).unwrap();
        for _ in 0..500 {
            let mut damaged = sound.clone();
            damaged[random.usize(446..1300)] = random.u8(..);
            disk.file.write_all_at(&damaged, 0).unwrap();
            assert!(
                grow(&disk, 2).is_ok_and(|own| own.end <= disk.count()) || grow(&disk, 2).is_err()
            );
        }
    }
}
