//! Cuts the power during an update on a board of today, and boots what is left through its loader.
//!
//! The writes of a whole update are logged once, from the upload until the new build has its
//! fallback. Each cut is a card that holds those before a seeded sector.

use std::collections::BTreeSet;
use std::path::Path;

use fastrand::Rng;
use vehicle_builder::image::disk::{Sparse, boot_area};
use vehicle_update::Disk;
use vehicle_update::Medium;
use vehicle_update::layout::{File, Layout, Slot};

use super::Project;
use super::aboard::{Aboard, PATIENCE};
use super::boards::on_board;
use super::write_log::{self, SECTOR, Write};

/// Where the layout's offsets start.
const BOOT_PARTITION: u32 = 4 << 20;

#[derive(Debug, Default)]
pub struct Tally {
    pub old: usize,
    pub new: usize,
    pub stranded: usize,
}

pub fn cut_power(board: &str, seed: u64, cuts: usize) -> Tally {
    let project = on_board("base", board, "");
    let (card, old) = (project.card(), project.build_id());
    let mut aboard = Aboard::boot(&project, Some(&card));
    aboard.settled_status();
    aboard.sh("logdisk wait; sync");
    drop(aboard);
    let disk = Sparse::load(&card).unwrap();
    // The file comes early in the archive, so most of the slot differs from the copy that it held.
    let new = project.rebuild(&format!("files.'/banner'.text = '{}'", "x".repeat(5000)));
    let (sectors, update_start) = record_update(&project, &card, &new);

    let layout = Layout::read(&boot_area(&disk)).unwrap();
    let points = choose_cuts(&disk, &layout, &sectors, update_start, Rng::with_seed(seed), cuts);
    let (mut tally, mut landed) = (Tally::default(), 0);
    for (point, is_torn) in points {
        for sector in &sectors[landed..point] {
            disk.write(sector.offset, &sector.bytes).unwrap();
        }
        landed = point;
        let cut = disk.clone();
        if is_torn {
            cut.write(sectors[point].offset, &sectors[point].bytes[..SECTOR / 2]).unwrap();
        }
        cut.save(&card).unwrap();
        match build_that_runs(&project, &card) {
            Ok(build) if build == old => tally.old += 1,
            Ok(build) if build == new => tally.new += 1,
            outcome => {
                eprintln!("stranded before sector {point} of seed {seed}: {outcome:?}");
                tally.stranded += 1;
            }
        }
    }
    tally
}

/// Gives the sectors that were written, and how many of them came before the upload.
fn record_update(project: &Project, card: &Path, build: &str) -> (Vec<Write>, usize) {
    let log = project.path("writes.log");
    let mut aboard = Aboard::boot(project, Some(&write_log::logged(card, &log)));
    aboard.settled_status();
    let start = write_log::sectors(&log).len();
    aboard.upload(&project.path("out/boat/boat.update")).has("226 Installed");
    aboard.ready();
    assert_eq!(aboard.settled_status().build, build);
    drop(aboard);
    (write_log::sectors(&log), start)
}

/// In order: how many sectors land, and whether the next is torn. Only a sector that changes the
/// card counts. Nearly all lie in a slot's parts, so half of the cuts are kept for the others.
fn choose_cuts(
    before: &Sparse,
    layout: &Layout,
    sectors: &[Write],
    start: usize,
    mut rng: Rng,
    cuts: usize,
) -> BTreeSet<(usize, bool)> {
    let is_in_part = |offset: u32| {
        let mut files =
            [Slot::A, Slot::B].into_iter().flat_map(|slot| File::PARTS.map(|file| (slot, file)));
        files.any(|(slot, file)| {
            let start = BOOT_PARTITION + layout.offset(slot, file);
            (start..start + layout.capacity(slot, file)).contains(&offset)
        })
    };
    let (disk, mut in_parts, mut others) = (before.clone(), Vec::new(), Vec::new());
    for (index, sector) in sectors.iter().enumerate() {
        let mut was = [0; SECTOR];
        disk.read(sector.offset, &mut was).unwrap();
        disk.write(sector.offset, &sector.bytes).unwrap();
        if index >= start && was[..] != sector.bytes {
            let pool = if is_in_part(sector.offset) { &mut in_parts } else { &mut others };
            pool.extend([(index, false), (index, true)]);
        }
    }
    let mut points = BTreeSet::from_iter(rng.choose_multiple(others, cuts / 2));
    points.extend(rng.choose_multiple(in_parts, cuts - points.len()));
    assert_eq!(points.len(), cuts);
    points
}

/// The build, once it has checked the card and found it fit for the next update, or else the console.
fn build_that_runs(project: &Project, card: &Path) -> Result<String, String> {
    let mut aboard = Aboard::start(project, |machine| {
        (machine.disk, machine.from_disk) = (Some(card.to_owned()), true);
        machine.command("stdio")
    });
    aboard.guest.wait_until_ready("boat", PATIENCE).map_err(|_| aboard.guest.log())?;
    let status = aboard.settled_status();
    match status.text("fallback") {
        Some("the previous build" | "a copy of this build") => Ok(status.build.clone()),
        _ => Err(aboard.guest.log()),
    }
}
