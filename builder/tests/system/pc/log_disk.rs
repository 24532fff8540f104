//! /log as ext4: growing to fill the card, lying on a USB disk, and made anew.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use vehicle_builder::image::disk::Sparse;
use vehicle_update::Disk;

use super::{boot_quickly, pc};
use crate::common::aboard::Aboard;
use crate::common::boards::large_card;
use crate::common::{Said, succeed, tool, write_log};

const AWAIT_GROWTH: &str = "until grep -q 'has grown' /run/system.log*; do sleep 0.2; done";

/// Where the partition of /log starts, and its length, in bytes.
fn log_partition(card: &Path) -> [u64; 2] {
    let dump = tool("sfdisk").arg("--json").arg(card).output().unwrap().stdout;
    let dump = String::from_utf8(dump).unwrap();
    let table: serde_json::Value = serde_json::from_str(&dump[dump.find('{').unwrap()..]).unwrap();
    ["start", "size"]
        .map(|key| table["partitiontable"]["partitions"][1][key].as_u64().unwrap() * 512)
}

/// Replays the journal as the vehicle would, checks all of the file system, and gives its size.
fn assert_sound(card: &Path) -> u64 {
    let [start, length] = log_partition(card);
    // e2fsck cannot replay a journal at an offset in a file.
    let copy = tempfile::NamedTempFile::new().unwrap();
    copy.as_file().set_len(length).unwrap();
    for (offset, block) in Sparse::load(card).unwrap().into_blocks() {
        if (start..start + length).contains(&offset) {
            copy.as_file().write_all_at(&*block, offset - start).unwrap();
        }
    }
    let repair = tool("e2fsck").arg("-p").arg(copy.path()).output().unwrap();
    assert!(repair.status.code().is_some_and(|code| code <= 1), "{repair:?}");
    let Said(summary) = succeed(tool("e2fsck").arg("-fn").arg(copy.path()));
    let blocks = summary.rsplit_once(" blocks").unwrap().0.rsplit('/').next().unwrap();
    let bytes = blocks.parse::<u64>().unwrap() * 4096;
    assert!(bytes <= length, "{summary}");
    bytes
}

#[test]
fn the_log_grows_to_fill_the_card_wherever_the_power_fails() {
    const CUTS: usize = 40;
    let project = pc("");
    let (card, log) = (large_card(&project, 3), project.path("writes.log"));
    let disk = Sparse::load(&card).unwrap();
    boot_quickly(&project, &write_log::logged(&card, &log), &[])
        .sh(&format!("{AWAIT_GROWTH}; sync"));
    let whole = assert_sound(&card);
    assert_eq!(log_partition(&card)[0] + whole, (3 << 30) - (1 << 20));
    succeed(tool("sgdisk").arg("--verify").arg(&card)).has("No problems found");

    let writes = write_log::read(&log);
    let mut chosen = fastrand::Rng::with_seed(13).choose_multiple(0..writes.len(), CUTS);
    // The first write outside the file system is the first to the partition table.
    let table = writes.iter().position(|write| write.offset >= (3 << 30) - (1 << 20)).unwrap();
    chosen.extend(table..table + 8);
    let (mut sizes, halfway) = (std::collections::BTreeSet::new(), project.path("halfway.img"));
    for (index, write) in writes.iter().enumerate() {
        disk.write(write.offset, &write.bytes).unwrap();
        if chosen.contains(&index) {
            disk.save(&card).unwrap();
            sizes.insert(assert_sound(&card));
        }
        if index == table + 3 {
            disk.save(&halfway).unwrap();
        }
    }
    assert!(sizes.len() > 1, "no cut came after the file system had begun to grow");

    Aboard::boot(&project, Some(&halfway)).sh(&format!("{AWAIT_GROWTH}; sync"));
    assert_eq!(assert_sound(&halfway), whole);
    succeed(tool("sgdisk").arg("--verify").arg(&halfway)).has("No problems found");
}

#[test]
fn the_log_lies_on_a_usb_disk_or_else_on_the_card() {
    let project = pc("log.label = 'survey'");
    let (card, stick) = (project.card(), project.path("stick.img"));
    succeed(tool("mke2fs").args(["-q", "-t", "ext4", "-L", "survey"]).arg(&stick).arg("64M"));
    let drive = format!("if=none,id=stick,format=raw,file={}", stick.display());
    let args = ["-device", "qemu-xhci", "-device", "usb-storage,drive=stick", "-drive", &drive];
    let mut aboard = boot_quickly(&project, &card, &args);
    aboard
        .sh("logdisk wait; until [ -d /log/*/control ]; do sleep 0.2; done; sync; cat /proc/mounts")
        .has("/dev/sda /log ext4 rw");
    drop(aboard);
    tool("e2fsck").arg("-p").arg(&stick).output().unwrap();
    succeed(tool("debugfs").args(["-R", "ls"]).arg(&stick)).has("system");

    let mut aboard = boot_quickly(&project, &card, &[]);
    aboard.sh("logdisk wait; cat /proc/mounts").has("/dev/card2 /log ext4 rw");
    aboard.sh("cat /run/system.log*").has("the disk labelled survey has not come");
}

#[test]
fn a_log_beyond_repair_is_made_anew_and_grows_again() {
    let project = pc("");
    let card = large_card(&project, 2);
    let file = File::options().write(true).open(&card).unwrap();
    file.write_all_at(&vec![0xa5; 64 << 20], log_partition(&card)[0]).unwrap();
    let mut aboard = Aboard::boot(&project, Some(&card));
    aboard.sh("until grep missing /update/status; do sleep 0.1; done");
    succeed(&mut aboard.remote(&project, &["format-log"])).has("boat has an empty /log");
    aboard.sh(&format!("{AWAIT_GROWTH}; echo kept >/log/note; sync"));
    drop(aboard);
    assert!(assert_sound(&card) > 800 << 20);
}
