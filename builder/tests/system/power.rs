//! U7: the power fails during an update.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::Path;

use vehicle_builder::image::disk::Sparse;
use vehicle_update::Disk;

use crate::common::power_cuts::cut_power;
use crate::common::succeed;
use crate::{Aboard, built};

const LOG_PARTITION: u64 = 26 << 20;

/// The offset and bytes of each write in a log of QEMU's blklogwrites driver.
fn writes(log: &Path) -> Vec<(u64, Vec<u8>)> {
    let log = fs::read(log).unwrap();
    let number = |at: usize| u64::from_le_bytes(log[at..at + 8].try_into().unwrap());
    let (mut at, mut found) = (512, Vec::new());
    while at < log.len() {
        let (offset, length) = (number(at) * 512, number(at + 8) as usize * 512);
        found.extend((length > 0).then(|| (offset, log[at + 512..][..length].to_vec())));
        at += 512 + length;
    }
    found
}

#[test]
fn u7_every_prefix_of_an_updates_writes_boots_the_old_build_or_the_new() {
    let project = built("");
    let (old, card, log) = (project.build_id(), project.card(), project.path("writes.log"));
    let replayed = Sparse::load(&card).unwrap();
    File::create(&log).unwrap();
    let aboard = Aboard::boot_with(&project, |machine| {
        machine.from_disk = true;
        let mut command = machine.command("stdio");
        let (card, log) = (card.display(), log.display());
        command.args([
            "-drive",
            &format!("if=ide,driver=blklogwrites,file.filename={card},log.filename={log}"),
        ]);
        command
    });
    let new = project.rebuild("version = 2");
    succeed(&mut aboard.remote(&project, &["push", "--no-confirm"])).has(&new);
    drop(aboard);

    // The log starts with the first boot, so the loader's own writes are among them.
    let writes: Vec<_> =
        writes(&log).into_iter().filter(|(offset, _)| *offset < LOG_PARTITION).collect();
    assert!(writes.len() >= 12, "{} writes", writes.len());
    let (prefix, mut seen) = (project.path("prefix.img"), Vec::new());
    for (offset, bytes) in &writes {
        replayed.write(*offset as u32, bytes).unwrap();
        replayed.save(&prefix).unwrap();
        seen.push(Aboard::boot(&project, Some(&prefix)).settled_status().build);
    }
    println!("{} prefixes booted", seen.len());
    assert_eq!((seen.first(), seen.last()), (Some(&old), Some(&new)));
    assert_eq!(BTreeSet::from_iter(seen), BTreeSet::from([old, new]));
}

#[test]
fn u7_killing_qemu_at_seeded_moments_strands_nothing() {
    let tally = cut_power(7, 4);
    assert_eq!((tally.old + tally.new, tally.stranded), (4, 0));
}
