//! The power fails during an update.

use std::collections::BTreeSet;

use vehicle_builder::image::disk::Sparse;
use vehicle_update::Disk;

use crate::common::power_cuts::cut_power;
use crate::common::succeed;
use crate::common::write_log::{self, Write};
use crate::{Aboard, built};

/// The notes lie before the boot partition, and /log after it.
fn decides_the_boot(write: &Write) -> bool {
    (1 << 20..26 << 20).contains(&write.offset)
}

#[test]
fn every_prefix_of_an_updates_writes_boots_the_old_build_or_the_new() {
    let project = built("");
    let (old, card, log) = (project.build_id(), project.card(), project.path("writes.log"));
    Aboard::boot(&project, Some(&card)).settled_status();
    let replayed = Sparse::load(&card).unwrap();
    let aboard =
        Aboard::boot_with(&project, |machine| write_log::boot_command(machine, &card, &log));
    let new = project.rebuild("version = 2");
    succeed(&mut aboard.remote(&project, &["push", "--no-confirm"])).has(&new);
    drop(aboard);

    // The log starts with a boot, so the loader's own writes are among them.
    let writes: Vec<_> = write_log::read(&log).into_iter().filter(decides_the_boot).collect();
    assert!(writes.len() >= 12, "{} writes", writes.len());
    let (prefix, mut seen) = (project.path("prefix.img"), Vec::new());
    for Write { offset, bytes } in &writes {
        replayed.write(*offset, bytes).unwrap();
        replayed.save(&prefix).unwrap();
        seen.push(Aboard::boot(&project, Some(&prefix)).settled_status().build);
    }
    println!("{} prefixes booted", seen.len());
    assert_eq!((seen.first(), seen.last()), (Some(&old), Some(&new)));
    assert_eq!(BTreeSet::from_iter(seen), BTreeSet::from([old, new]));
}

#[test]
fn cuts_at_seeded_sectors_of_an_update_strand_nothing() {
    let tally = cut_power(7, 4);
    assert_eq!((tally.old + tally.new, tally.stranded), (4, 0));
    assert_eq!((tally.in_slot, tally.in_switch), (2, 2), "{tally:?}");
}
