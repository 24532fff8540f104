//! Cuts the power at seeded sectors of an update, again and again on one card.
//!
//! The guest's writes are logged, and the card that boots next holds just those before the cut.
//! No clock has a part in it, so a seed means the same cuts on any host.

use std::collections::BTreeSet;
use std::path::PathBuf;

use fastrand::Rng;
use vehicle_builder::image::disk::Sparse;
use vehicle_update::Disk;
use vehicle_update::card::{Card, State};
use vehicle_update::layout::{File, Layout, Slot};

use super::aboard::{Aboard, PATIENCE, built};
use super::write_log::{self, Write};

#[derive(Debug, Default)]
pub struct Tally {
    /// What booted after the cuts.
    pub old: usize,
    pub new: usize,
    pub stranded: usize,
    /// The cuts that left the idle slot partly written.
    pub in_slot: usize,
    /// Those that left it whole, with its trial not yet over.
    pub in_switch: usize,
}

struct Build {
    id: String,
    update: PathBuf,
}

pub fn cut_power(seed: u64, cuts: usize) -> Tally {
    let project = built("");
    let (card, log) = (project.card(), project.path("writes.log"));
    // With three there is always one that neither slot holds, so its writes change the card.
    let builds = [0, 1, 2].map(|index| {
        let motd = format!("files.\"/etc/motd\".text = \"{}\"", "x".repeat(index * 5000));
        let id = if index == 0 { project.build_id() } else { project.rebuild(&motd) };
        Build { id, update: project.keep_update(&format!("{index}.update")) }
    });
    let start = || Aboard::start(&project, |machine| write_log::boot_command(machine, &card, &log));
    let (mut rng, mut tally) = (Rng::with_seed(seed), Tally::default());

    let disk = Sparse::load(&card).unwrap();
    let layout = Card::open(&disk).unwrap().layout;
    let mut aboard = start();
    aboard.ready();
    let mut running = aboard.settled_status();
    let mut in_idle_slot = String::new();
    for cut in 0..cuts {
        let idle = Slot::from_letter(running.slot.as_bytes()).unwrap().other();
        let is_fresh = |build: &&Build| build.id != running.build && build.id != in_idle_slot;
        let wanted = builds.iter().find(is_fresh).unwrap();
        let earlier = write_log::sectors(&log).len();
        aboard.upload(&wanted.update).has("226 Installed");
        // Nearly all sectors are the slot's, so every other cut is kept for the few that follow.
        let is_in_slot = cut % 2 == 0;
        if !is_in_slot {
            aboard.ready();
            assert_eq!(aboard.settled_status().build, wanted.id);
        }
        drop(aboard);

        // What the boot before the update wrote has all landed.
        let mut sectors = write_log::sectors(&log);
        for sector in sectors.drain(..earlier) {
            disk.write(sector.offset, &sector.bytes).unwrap();
        }
        let choose = if is_in_slot { cut_in_slot } else { cut_in_switch };
        let landed = choose(&mut rng, &sectors, &layout, idle);
        for sector in &sectors[..landed] {
            disk.write(sector.offset, &sector.bytes).unwrap();
        }
        tally.note_damage(&disk, &Sparse::load(&card).unwrap(), idle);
        disk.save(&card).unwrap();

        aboard = start();
        if aboard.guest.wait_until_ready("boat", PATIENCE).is_err() {
            eprintln!("stranded by cut {cut} of seed {seed}:\n{}", aboard.guest.log());
            tally.stranded += 1;
            return tally;
        }
        let found = aboard.settled_status();
        let lost = sectors[landed].offset;
        println!("seed {seed}, cut {cut}: before byte {lost}, and slot {} boots", found.slot);
        if found.build == running.build {
            tally.old += 1;
            in_idle_slot = wanted.id.clone();
        } else {
            assert_eq!(found.build, wanted.id);
            tally.new += 1;
            in_idle_slot = running.build;
        }
        running = found;
    }
    // A card that boots but takes no more updates would be stranded too.
    aboard.upload(&builds[0].update).has("226 Installed");
    tally
}

fn first_write_at(sectors: &[Write], offset: u32) -> usize {
    sectors.iter().position(|sector| sector.offset == offset).unwrap()
}

/// How many sectors land, if the first that is lost is one of the kernel or the archive.
fn cut_in_slot(rng: &mut Rng, sectors: &[Write], layout: &Layout, slot: Slot) -> usize {
    let parts = File::PARTS.map(|file| {
        let start = layout.offset(slot, file);
        start..start + layout.capacity(slot, file)
    });
    let offsets = sectors.iter().map(|sector| sector.offset);
    let written: BTreeSet<_> =
        offsets.filter(|offset| parts.iter().any(|part| part.contains(offset))).collect();
    first_write_at(sectors, rng.choice(written).unwrap())
}

/// How many sectors land, if the first that is lost is one that arms the trial, starts it or ends
/// it. Those are written from trial.cfg on, and lie in the boot partition.
fn cut_in_switch(rng: &mut Rng, sectors: &[Write], layout: &Layout, slot: Slot) -> usize {
    let end = layout.offset(Slot::B, File::Record) + layout.capacity(Slot::B, File::Record);
    let from = first_write_at(sectors, layout.offset(slot, File::TrialConfig));
    let is_in_partition = |&at: &usize| (layout.tables[0]..end).contains(&sectors[at].offset);
    let switch: Vec<_> = (from..sectors.len()).filter(is_in_partition).collect();
    // The last write is of a whole page, and its first sector says that the slot is kept.
    let record = layout.offset(slot, File::Record);
    let last = switch.iter().rposition(|&at| sectors[at].offset == record).unwrap();
    switch[rng.usize(..=last)]
}

impl Tally {
    /// Tells where a cut fell by the card that it left, beside the one that took every write.
    fn note_damage(&mut self, cut: &Sparse, uncut: &Sparse, slot: Slot) {
        let (cut, uncut) = (Card::open(cut).unwrap(), Card::open(uncut).unwrap());
        let header = uncut.header(slot).unwrap().unwrap();
        uncut.verify(slot, &header).unwrap();
        match (cut.verify(slot, &header), cut.state(slot).unwrap()) {
            (Err(_), State::Empty) => self.in_slot += 1,
            (Ok(()), State::Empty | State::Written | State::Started) => self.in_switch += 1,
            (Err(reason), state) => panic!("the slot is marked {state:?}, but {reason}"),
            (Ok(()), _) => {}
        }
    }
}
