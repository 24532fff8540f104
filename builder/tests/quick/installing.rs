//! The installer on a disk in memory, with the power cut at every sector.
//!
//! The system tests do this with the real loader, a whole request at a time. Here writes also
//! reach the medium out of order and torn.

use std::cell::RefCell;

use fastrand::Rng;
use vehicle_builder::image::disk::Sparse;
use vehicle_builder::image::key::Key;
use vehicle_builder::image::update::Update;
use vehicle_update::card::{Card, State};
use vehicle_update::header::Header;
use vehicle_update::install::{Vehicle, install};
use vehicle_update::layout::{File, Slot};
use vehicle_update::{Disk, Medium, Span};

use crate::common::{Said, key_path};
use crate::{BUILD, toy_with_disk};

type Write = (u32, Vec<u8>);

/// Keeps each sector's worth of every write, grouped by the flushes between them.
struct Recorder {
    disk: Sparse,
    groups: RefCell<Vec<Vec<Write>>>,
    /// Makes the disk lose what is written at this offset.
    worn: Option<u32>,
}

impl Recorder {
    fn new(disk: &Sparse) -> Self {
        Self { disk: disk.clone(), groups: RefCell::new(vec![Vec::new()]), worn: None }
    }
}

impl Medium for Recorder {
    fn read(&self, offset: u32, buffer: &mut [u8]) -> Result<(), String> {
        self.disk.read(offset, buffer)
    }
}

impl Disk for Recorder {
    fn write(&self, offset: u32, bytes: &[u8]) -> Result<(), String> {
        let pieces = (offset..).step_by(512).zip(bytes.chunks(512).map(<[u8]>::to_vec));
        self.groups.borrow_mut().last_mut().unwrap().extend(pieces);
        if self.worn == Some(offset) { Ok(()) } else { self.disk.write(offset, bytes) }
    }

    fn flush(&self) -> Result<(), String> {
        self.groups.borrow_mut().push(Vec::new());
        Ok(())
    }
}

/// A card as it is after its first boot, and updates to two further builds.
fn card_and_updates() -> (Sparse, [Vec<u8>; 2]) {
    let project = toy_with_disk();
    project.ok(BUILD);
    let disk = Sparse::load(&project.path("out/toy/disk.img")).unwrap();
    clear_boot_once(&disk);
    let updates = [20_000, 9_000].map(|length| {
        let mut rng = Rng::with_seed(length);
        project
            .write("vehicles/motd.txt", (0..length).map(|_| rng.u8(..)).collect::<Vec<_>>())
            .ok(BUILD);
        std::fs::read(project.path("out/toy/toy.update")).unwrap()
    });
    assert!(Update::read(&project.path("out/toy/toy.update"), &[Key::placeholder()]).is_err());
    (disk, updates)
}

fn clear_boot_once(disk: &Sparse) {
    disk.write(Card::open(disk).unwrap().layout.boot_once, &[0; 1024]).unwrap();
}

fn install_on(disk: &dyn Disk, slot: Slot, file: &[u8]) -> Result<Header, String> {
    let key = Key::read(&key_path()).unwrap().public();
    let vehicle = Vehicle { name: "toy", board: "bare", version: 1, key, slot, on_trial: false };
    install(&Card::open(disk)?, &vehicle, Span::whole(&file, file.len() as u32))
        .map_err(|it| it.reason())
}

/// Checks all that the loader could pick, and gives the default slot.
fn check_bootable(disk: &Sparse, idle: Slot) -> Slot {
    let card = Card::open(disk).unwrap();
    let default = card.default_slot().unwrap();
    let once = card.has_boot_once().unwrap().then_some((idle, File::TrialConfig));
    for (slot, config) in once.into_iter().chain([(default, File::BootConfig)]) {
        card.verify(slot, &card.header(slot).unwrap().unwrap()).unwrap();
        let mut text = [0; 512];
        disk.read(card.layout.offset(slot, config), &mut text).unwrap();
        Said(String::from_utf8_lossy(&text).into()).has(&format!(" BOOT_SLOT={}\n", slot.letter()));
    }
    default
}

#[test]
fn a_cut_at_any_sector_leaves_a_whole_slot_to_boot() {
    let (mut disk, updates) = card_and_updates();
    let (mut rng, mut cuts) = (Rng::with_seed(21), 0);
    // The second update overwrites a slot that was good.
    for (running, update) in [Slot::A, Slot::B].into_iter().zip(&updates) {
        let recorder = Recorder::new(&disk);
        install_on(&recorder, running, update).unwrap();
        let card = Card::open(&recorder).unwrap();
        card.set_state(running.other(), State::Started).unwrap();
        card.keep(running.other()).unwrap();
        for mut group in recorder.groups.take() {
            rng.shuffle(&mut group);
            for (offset, bytes) in group {
                for length in [rng.usize(..bytes.len()), bytes.len()] {
                    disk.write(offset, &bytes[..length]).unwrap();
                    check_bootable(&disk, running.other());
                    cuts += 1;
                }
            }
        }
        assert_eq!(check_bootable(&disk, running.other()), running.other());
        disk = recorder.disk;
        clear_boot_once(&disk);
    }
    assert!(cuts > 200, "{cuts}");
}

#[test]
fn a_card_that_loses_a_write_is_never_booted_from() {
    let (disk, [update, _]) = card_and_updates();
    let worn = Some(Card::open(&disk).unwrap().layout.offset(Slot::B, File::Initcpio));
    let recorder = Recorder { worn, ..Recorder::new(&disk) };
    Said(install_on(&recorder, Slot::A, &update).unwrap_err()).has("reads back wrong");
    assert!(!Card::open(&recorder).unwrap().has_boot_once().unwrap());
}

#[test]
fn a_card_that_is_not_safe_to_update_is_left_alone() {
    let (disk, [update, _]) = card_and_updates();
    let layout = Card::open(&disk).unwrap().layout;
    type Spoiler<'a> = &'a dyn Fn(&Sparse) -> Result<(), String>;
    let spoilers: [(Spoiler<'_>, &str); 4] = [
        (&|disk| Card::open(disk)?.boot_once("a"), "has not cleared its boot-once mark"),
        (&|disk| disk.write(layout.slots[1].folder + 64, &[0xe5]), "/b/kernel has been moved"),
        (&|disk| disk.write(layout.default_letter, b"x"), "syslinux.cfg has been changed"),
        (&|disk| disk.write(530, b"x"), "not made from a disk.img"),
    ];
    for (spoil, reason) in spoilers {
        let recorder = Recorder::new(&disk);
        spoil(&recorder.disk).unwrap();
        Said(install_on(&recorder, Slot::A, &update).unwrap_err()).has(reason);
        assert!(recorder.groups.take().concat().is_empty());
    }
}
