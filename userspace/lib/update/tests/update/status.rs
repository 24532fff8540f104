//! The status file, byte for byte.

use vehicle_update::card::State;
use vehicle_update::layout::{File, Slot};
use vehicle_update::status::{Status, state};
use vehicle_update::to_hex;

use crate::support::{Memory, update};

const RUNNING: Status<'_> = Status {
    hostname: b"boat",
    vehicle: "skiff",
    board: "bare",
    version: 2,
    key: &[0xab; 32],
    boot: b"1-2",
    state: state::RUNNING,
    refusal: "",
    slot: Some(Slot::A),
    on_trial: false,
};

#[track_caller]
fn assert_ends_with(status: &Status<'_>, disk: &Memory, end: &str) {
    let line = String::from_utf8(status.to_line(&Ok(disk.card()))).unwrap();
    assert!(line.ends_with(&format!("{end}}}\n")), "{line}");
}

#[test]
fn a_new_card_gives_one_flat_line() {
    let (key, digest) = ("ab".repeat(32), to_hex(&hmac_sha256::Hash::hash(b"old part")));
    let members = [
        r#"{"format":1,"hostname":"boat","vehicle":"skiff","board":"bare","version":2"#,
        &format!(r#""key":"{key}","boot":"1-2","state":"running","slot":"a","build":"old""#),
        &format!(r#""kernel_sha256":"{digest}","kernel_slot_bytes":8192"#),
        &format!(r#""initcpio_sha256":"{digest}","initcpio_slot_bytes":8192"#),
    ];
    assert_ends_with(&RUNNING, &Memory::new(), &members.join(","));
}

#[test]
fn an_update_has_no_outcome_until_its_trial_is_over() {
    let disk = Memory::new();
    disk.install(Slot::A, &update(|_| ())).unwrap();
    assert_ends_with(&RUNNING, &disk, r#""other_build":"new","other_version":2"#);
    disk.reboot();
    let on_trial = Status { slot: Some(Slot::B), on_trial: true, ..RUNNING };
    assert_ends_with(&on_trial, &disk, r#""other_build":"old","other_version":2"#);

    disk.card().set_state(Slot::B, State::Unreached).unwrap();
    let reverted =
        r#""outcome":"reverted","reason":"the ground did not get through by the deadline""#;
    assert_ends_with(&RUNNING, &disk, reverted);
    disk.card().keep(Slot::B).unwrap();
    assert_ends_with(&Status { on_trial: false, ..on_trial }, &disk, r#""outcome":"kept""#);
}

#[test]
fn a_fault_is_named_and_no_string_needs_an_escape() {
    let status = Status { refusal: "a\"b\\c\né", slot: None, ..RUNNING };
    let end = r#""refusal":"a?b?c???","fault":"this system was not booted from its card""#;
    assert_ends_with(&status, &Memory::new(), end);
    assert!(RUNNING.to_line(&Err("no card".into())).ends_with(b",\"fault\":\"no card\"}\n"));
}

#[test]
fn an_unreadable_record_in_the_other_slot_does_not_hide_what_runs() {
    let disk = Memory::new();
    let mut card = disk.card();
    card.layout.slots[Slot::B as usize].files[File::Record as usize].first = 1000;
    let line = String::from_utf8(RUNNING.to_line(&Ok(card))).unwrap();
    assert!(line.contains(r#""slot":"a","build":"old""#) && !line.contains("fault"), "{line}");
}
