//! Power cuts and bad sectors, replayed on a toy's card with the code that runs aboard.

use std::path::PathBuf;
use std::process::Command;

use vehicle_builder::image::disk::log_partition_as_runs;
use vehicle_builder::image::{key::Key, update};
use vehicle_builder::plan::host::find_program;
use vehicle_update::card::Card;
use vehicle_update::fallback::MAX_FAILED_BOOTS;
use vehicle_update::format_log::{BLOCK_BYTES, KEY, Order, is_order};
use vehicle_update::header::{Encoding, Header, Part};
use vehicle_update::layout::{File, Slot};
use vehicle_update::{Span, notes};

use crate::common::replay::{self, Boat, Boot, Running, SECTOR};
use crate::common::{Project, succeed};
use crate::{BUILD, toy_with_disk};

fn toy_card() -> (Project, PathBuf) {
    let project = toy_with_disk();
    project.ok(BUILD);
    let image = project.path("out/toy/disk.img");
    (project, image)
}

/// A vehicle that has been sent these builds in turn.
fn after(image: &std::path::Path, builds: &[u32]) -> (Boat, Running) {
    let boat = Boat::new(image);
    let mut running = boat.come_up().unwrap().0;
    for &build in builds {
        boat.update(running, build).unwrap();
        running = boat.come_up().unwrap().0;
    }
    (boat, running)
}

#[test]
fn no_power_cut_strands_the_vehicle_or_abandons_a_good_build() {
    let (_project, image) = toy_card();
    let cuts = replay::cut_power(&image, 1, 1000);
    assert_eq!((cuts.stranded, cuts.abandoned), (0, 0), "{cuts:?}");
    assert_eq!(cuts.by_stage.len(), 7, "{cuts:?}");
}

#[test]
fn the_other_slot_takes_over_from_any_bad_sector_and_the_card_heals() {
    let (_project, image) = toy_card();
    // The other slot holds a copy, the previous build, and a copy over a build that failed.
    for (builds, survivor) in [(&[][..], 0), (&[1], 0), (&[1, 2], 1)] {
        for file in [File::Kernel, File::Initcpio, File::BootConfig, File::Record] {
            let (boat, kept) = after(&image, builds);
            let sectors = boat.sectors(kept, file);
            for (offset, is_unreadable) in [(sectors[0], false), (*sectors.last().unwrap(), true)] {
                let (boat, _) = after(&image, builds);
                boat.disk.overwrite(offset, &[0x5a; SECTOR as usize]);
                boat.disk.unreadable.set(is_unreadable.then_some(offset));
                let case = format!("{builds:?}, {}, unreadable: {is_unreadable}", file.name());
                let (now, cycles) = boat.come_up().expect(&case);
                assert_eq!(now, Running { build: survivor, slot: kept.slot.other() }, "{case}");
                assert!(cycles <= 1, "{case}");
                let damage = notes::DAMAGE.read(&Card::open(&boat.disk).unwrap()).expect(&case);
                assert!(String::from_utf8(damage).unwrap().contains(file.name()), "{case}");
                assert_eq!(boat.come_up(), Some((now, 0)), "{case}");
                if !is_unreadable {
                    boat.disk.overwrite(boat.sectors(now, File::Kernel)[1], &[0; 512]);
                    assert_eq!(boat.come_up().expect(&case).0, Running { slot: kept.slot, ..now });
                }
            }
        }
    }
}

#[test]
fn a_bad_sector_in_the_fallback_is_mended_before_it_is_needed() {
    let (_project, image) = toy_card();
    let (boat, kept) = after(&image, &[1]);
    assert_eq!(Card::open(&boat.disk).unwrap().default_slot(), Ok(kept.slot));
    boat.disk.overwrite(boat.layout.offset(Slot::A, File::Kernel), &[0; 512]);
    assert_eq!(boat.come_up(), Some((kept, 0)));
    let failure = Card::open(&boat.disk).unwrap().failure(Slot::A).unwrap();
    assert_eq!(failure.unwrap(), "it is damaged: the kernel in slot a reads back wrong");
    boat.disk.overwrite(boat.layout.offset(Slot::B, File::Kernel), &[0; 512]);
    assert_eq!(boat.come_up(), Some((Running { build: 1, slot: Slot::A }, 1)));
}

#[test]
fn a_whole_build_that_never_gets_through_its_boot_is_stood_in_for_and_tried_again() {
    let (_project, image) = toy_card();
    let (boat, kept) = after(&image, &[1]);
    let fail_early = || {
        // The loader clears both copies of the mark, and nothing more happens.
        boat.disk.sectors_left.set(Some(3));
        boat.boot();
        boat.disk.lose_power(&mut fastrand::Rng::with_seed(0));
        boat.disk.overwrite(boat.layout.boot_once, &[0; 1024]);
    };
    for _ in 0..MAX_FAILED_BOOTS {
        fail_early();
        assert_eq!(boat.boot(), Boot::Restarts);
    }
    fail_early();
    assert_eq!(boat.boot(), Boot::Runs(Running { build: 0, slot: Slot::A }));
    assert_eq!(boat.come_up(), Some((kept, 0)));
    assert_eq!(boat.boot(), Boot::Runs(kept));
}

#[test]
fn an_order_makes_a_sound_file_system_of_noise_and_works_only_where_it_is_meant_to() {
    const BLOCKS: u32 = 34_000;
    let (key, runs) = (Key::placeholder(), log_partition_as_runs(8 * BLOCKS).unwrap());
    let payload = update::deflate(&runs);
    let (bytes, packed_bytes) = (runs.len() as u32, payload.len() as u32);
    let part = Part { bytes, packed_bytes, encoding: Encoding::Deflate, ..Part::default() };
    let header =
        Header { vehicle: "toy".into(), parts: [part, Part::default()], ..Header::default() };
    let plain = update::sign(header.clone(), &payload, &key);
    assert!(!is_order(Span::whole(&&plain[..], plain.len() as u32)));
    let file = update::sign_with(header, &format!("{KEY}=now\n"), &payload, &key);
    let medium = &file[..];
    let file = Span::whole(&medium, file.len() as u32);
    assert!(is_order(file));

    let right = key.public();
    for (key, vehicle, token, blocks, reason) in [
        ([1; 32], "toy", "now", BLOCKS, "the signature is wrong"),
        (right, "other", "now", BLOCKS, "another vehicle"),
        (right, "toy", "later", BLOCKS, "an earlier time"),
        (right, "toy", "now", 32_768, "larger than its partition"),
    ] {
        let refusal = Order::open(file, &key, vehicle, token.as_bytes(), blocks).err().unwrap();
        assert!(refusal.reason().contains(reason), "{reason}");
    }
    let mut partition = vec![0xa5; BLOCKS as usize * BLOCK_BYTES];
    let order = Order::open(file, &right, "toy", b"now", BLOCKS).unwrap();
    let mut write = |number: u32, block: &[u8]| {
        partition[number as usize * BLOCK_BYTES..][..BLOCK_BYTES].copy_from_slice(block);
        Ok(())
    };
    order.carry_out(&mut write).unwrap();
    let project = Project::empty();
    let path = project.write("log.img", partition).path("log.img");
    succeed(Command::new(find_program("e2fsck").unwrap()).arg("-fn").arg(path)).has("log: 11/");
}
