//! What the installer takes, and what it refuses.

use vehicle_update::card::State;
use vehicle_update::header::Header;
use vehicle_update::layout::Slot;

use crate::support::{FILE_BYTES, Memory, sign, update};

#[test]
fn an_update_fills_the_idle_slot_and_boots_it_once() {
    let disk = Memory::new();
    assert_eq!(disk.install(Slot::A, &update(|_| ())).unwrap().build, "new");
    assert_eq!([disk.kernel(Slot::A), disk.kernel(Slot::B)], [*b"old part", *b"new part"]);
    let card = disk.card();
    assert_eq!(card.state(Slot::B), Ok(State::Written));
    assert_eq!((card.default_slot(), card.has_boot_once()), (Ok(Slot::A), Ok(true)));
}

#[test]
fn a_refusal_gives_its_reason_and_writes_nothing() {
    let disk = Memory::new();
    let before = disk.clone();
    for (file, reason) in [
        (update(|header| header.vehicle = "barge".into()), "for the vehicle barge"),
        (update(|header| header.board = "other".into()), "for the board other"),
        (update(|header| header.base = "older".into()), "applies to build older"),
        (update(|header| header.version = 1), "not signed as a downgrade"),
        (update(|header| header.parts[0].bytes = FILE_BYTES + 1), "its slot has 8192"),
        (update(|header| header.parts[1].sha256[0] ^= 1), "does not unpack to what was signed"),
        (update(|header| header.rollback = true), "does not hold build new"),
    ] {
        let said = disk.install(Slot::A, &file).unwrap_err().reason();
        assert!(said.contains(reason), "{said}");
        assert!(disk == before, "{reason}");
    }
}

#[test]
fn a_trial_takes_no_update_but_can_be_rolled_back() {
    let disk = Memory::new();
    disk.install(Slot::A, &update(|_| ())).unwrap();
    disk.reboot();
    let refusal = disk.install(Slot::B, &update(|_| ())).unwrap_err();
    assert_eq!(refusal.reason(), "build new is still on trial");

    let old = disk.card().header(Slot::A).unwrap().unwrap();
    let request = Header { rollback: true, parts: Default::default(), ..old };
    disk.install(Slot::B, &sign(request, b"")).unwrap();
    assert_eq!(disk.card().state(Slot::B), Ok(State::Abandoned));
    assert_eq!(disk.card().default_slot(), Ok(Slot::A));
}
