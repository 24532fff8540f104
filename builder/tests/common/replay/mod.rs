//! A vehicle's life without QEMU: the code that runs aboard, on a real disk.img with small builds.

mod card;
mod loader;

use std::cell::Cell;
use std::path::Path;

use fastrand::Rng;
use vehicle_builder::image::disk::Sparse;
use vehicle_builder::image::{key::Key, update};
use vehicle_builder::support::digest;
use vehicle_update::card::{Card, SLOT_KEY, State, TRIAL_KEY};
use vehicle_update::fallback::{self, CHOOSER, PREFERRED_KEY, Protection};
use vehicle_update::header::{Encoding, Header, Part};
use vehicle_update::install::{Vehicle, install};
use vehicle_update::layout::{File, Layout, Slot};
use vehicle_update::{Result, Span};

pub use card::{FrailCard, SECTOR};

/// Stands for the program that is appended to a previous build.
const PROGRAM: &[u8] = &[b'p'; 4500];

/// The parts of build `number`. Those of each third build fail their trial.
fn parts(number: u32) -> [Vec<u8>; 2] {
    let mut rng = Rng::with_seed(number.into());
    [0, 1].map(|_| {
        let mut bytes = vec![0; rng.usize(3000..9000)];
        rng.fill(&mut bytes);
        bytes[..4].copy_from_slice(&number.to_le_bytes());
        bytes
    })
}

pub fn is_unhealthy(number: u32) -> bool {
    number % 3 == 2
}

fn header(number: u32) -> Header {
    let describe = |part: Vec<u8>| {
        let (bytes, sha256) = (part.len() as u32, digest::raw(&part));
        Part { bytes, sha256, encoding: Encoding::Raw, packed_bytes: bytes }
    };
    Header {
        build: number.to_string(),
        cmdline: "quiet ".repeat(number as usize % 100) + "rdinit=/sbin/updated",
        parts: parts(number).map(describe),
        ..Header::default()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Running {
    pub build: u32,
    pub slot: Slot,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Boot {
    Runs(Running),
    Restarts,
    /// It takes a power cycle.
    Hangs,
}

pub struct Boat {
    pub disk: FrailCard,
    pub layout: Layout,
    key: Key,
    /// What the vehicle was doing when it last had power.
    pub stage: Cell<&'static str>,
}

impl Boat {
    /// Has build 0 in slot a of a copy of `image`.
    pub fn new(image: &Path) -> Self {
        let disk = Sparse::load(image).unwrap();
        let (card, [kernel, archive]) = (Card::open(&disk).unwrap(), parts(0));
        card.write_slot(Slot::A, &header(0), [&|sink| sink(&kernel), &|sink| sink(&archive)])
            .unwrap();
        card.keep(Slot::A).and_then(|()| card.boot_once("a")).unwrap();
        let layout = card.layout;
        Self { disk: FrailCard::new(disk), layout, key: Key::placeholder(), stage: Cell::default() }
    }

    fn enter(&self, stage: &'static str) {
        if self.disk.has_power() {
            self.stage.set(stage);
        }
    }

    /// Goes from the boot loader to a build that is kept and has its fallback, as `updated` does.
    pub fn boot(&self) -> Boot {
        self.enter("the loader");
        let Some(loaded) = loader::load(&self.disk, &self.layout) else { return Boot::Hangs };
        let word = |key: &str| {
            loaded.cmdline.rsplit(' ').find_map(|word| word.strip_prefix(key)?.strip_prefix('='))
        };
        let build = loaded.kernel.first_chunk().map_or(0, |start| u32::from_le_bytes(*start));
        let ([kernel, archive], is_appended) = (parts(build), word("rdinit") == Some(CHOOSER));
        let has_program = loaded.archive.windows(PROGRAM.len()).any(|piece| piece == PROGRAM);
        let slot = word(SLOT_KEY).and_then(|letter| Slot::from_letter(letter.as_bytes()));
        let is_whole = loaded.kernel == kernel && loaded.archive.starts_with(&archive);
        let (Some(slot), Ok(card), true) =
            (slot, Card::open(&self.disk), is_whole && (has_program || !is_appended))
        else {
            return Boot::Hangs;
        };
        let preferred = word(PREFERRED_KEY).map(str::as_bytes);
        self.enter("the fallback's choice");
        if preferred.is_some_and(|preferred| fallback::choose(&card, slot, preferred)) {
            return Boot::Restarts;
        }
        let loader = if word(TRIAL_KEY).is_some() {
            self.enter("the trial");
            if card.begin_trial(slot).is_err() || is_unhealthy(build) {
                let _ = card.set_state(slot, State::Unhealthy).and(card.set_trouble(slot, b"ill"));
                return Boot::Restarts;
            }
            self.enter("the keep");
            if card.keep(slot).is_err() {
                return Boot::Restarts;
            }
            Ok(())
        } else {
            fallback::check_loader(&card, slot)
        };
        self.enter("the arming of the fallback");
        match loader.and_then(|()| fallback::secure(&card, slot, preferred, PROGRAM)) {
            Ok(Protection::GivingWay) => Boot::Restarts,
            _ => Boot::Runs(Running { build, slot }),
        }
    }

    /// Boots until a build runs, and gives it with the number of power cycles that this took.
    pub fn come_up(&self) -> Option<(Running, usize)> {
        let mut cycles = 0;
        (0..8).find_map(|_| match self.boot() {
            Boot::Runs(running) => Some((running, cycles)),
            outcome => {
                cycles += usize::from(outcome == Boot::Hangs);
                None
            }
        })
    }

    fn send(&self, running: Running, header: Header, payload: &[u8]) -> Result<()> {
        let file = update::sign(header, payload, &self.key);
        let (key, slot) = (self.key.public(), running.slot);
        let vehicle = Vehicle { name: "", board: "", version: 0, key, slot, on_trial: false };
        let (card, medium) = (Card::open(&self.disk)?, &file[..]);
        let outcome = install(&card, &vehicle, Span::whole(&medium, file.len() as u32));
        outcome.map(drop).map_err(|fault| fault.reason())
    }

    pub fn update(&self, running: Running, build: u32) -> Result<()> {
        self.enter("the update");
        self.send(running, header(build), &parts(build).concat())
    }

    /// The build in the other slot, if it was kept.
    pub fn previous(&self, running: Running) -> Option<u32> {
        let (card, other) = (Card::open(&self.disk).ok()?, running.slot.other());
        let header = card.header(other).ok()?.filter(|_| card.state(other) == Ok(State::Kept))?;
        header.build.parse().ok()
    }

    pub fn roll_back(&self, running: Running, build: u32) -> Result<()> {
        self.enter("the rollback");
        self.send(
            running,
            Header { build: build.to_string(), rollback: true, ..Header::default() },
            &[],
        )
    }

    /// The offsets of a file's sectors that are in use.
    pub fn sectors(&self, running: Running, file: File) -> Vec<u32> {
        let header = header(running.build);
        let length = match file {
            File::Kernel | File::Initcpio => header.parts[file as usize].bytes,
            File::Record => SECTOR + header.to_text().len() as u32,
            File::BootConfig | File::TrialConfig => 140 + header.cmdline.len() as u32,
        };
        let start = self.layout.offset(running.slot, file);
        (start..start + length).step_by(SECTOR as usize).collect()
    }
}

#[derive(Debug, Default)]
pub struct Cuts {
    pub by_stage: std::collections::BTreeMap<&'static str, usize>,
    /// No build came up by itself, or it would take no update.
    pub stranded: usize,
    /// What came up was neither the build that had been kept nor the one that was asked for.
    pub abandoned: usize,
}

/// Updates, rolls back and restarts one vehicle, with the power failing after seeded sectors.
pub fn cut_power(image: &Path, seed: u64, count: usize) -> Cuts {
    let (boat, mut rng, mut cuts) = (Boat::new(image), Rng::with_seed(seed), Cuts::default());
    let (mut running, mut newest) = (boat.come_up().unwrap().0, 0);
    while cuts.by_stage.values().sum::<usize>() < count {
        let (before, mut wanted, mut is_cut_now) = (running.build, running.build, false);
        // Up to three cuts come in a row, the later ones while it recovers from the first.
        let mut budgets = Vec::from_iter((0..rng.usize(..3)).map(|_| rng.usize(1..12)));
        let first = if rng.bool() { rng.usize(1..160) } else { rng.usize(1..24) };
        let is_late = rng.u8(..3) == 0;
        boat.disk.sectors_left.set(Some(first).filter(|_| !is_late));
        let sent = match (rng.u8(..6), boat.previous(running)) {
            (0, _) => Ok(()),
            (1, Some(previous)) => {
                wanted = previous;
                boat.roll_back(running, previous)
            }
            _ => {
                newest += 1;
                wanted = if is_unhealthy(newest) { before } else { newest };
                boat.update(running, newest)
            }
        };
        cuts.stranded += usize::from(sent.is_err() && boat.disk.has_power());
        if is_late {
            boat.disk.sectors_left.set(Some(first));
        }
        let mut boots = 0..20;
        let outcome = loop {
            if !boat.disk.has_power() {
                is_cut_now = true;
                *cuts.by_stage.entry(boat.stage.take()).or_default() += 1;
                boat.disk.lose_power(&mut rng);
                boat.disk.sectors_left.set(budgets.pop());
            }
            match boat.boot() {
                _ if boots.next().is_none() => break None,
                _ if !boat.disk.has_power() => {}
                Boot::Runs(running) => break Some(running),
                Boot::Restarts => {}
                Boot::Hangs => break None,
            }
        };
        let Some(now) = outcome else {
            cuts.stranded += 1;
            return cuts;
        };
        cuts.abandoned += usize::from(now.build != wanted && !(is_cut_now && now.build == before));
        running = now;
    }
    cuts
}
