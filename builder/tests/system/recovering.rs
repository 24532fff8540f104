//! The kept slot goes bad, or its boot is cut short.

use vehicle_update::layout::{File, Slot};

use crate::common::bad_sectors::{cut_early, spoil, start};
use crate::common::succeed;
use crate::{Aboard, built};

#[test]
fn an_early_cut_keeps_the_build_and_a_bad_kernel_gives_way_to_the_previous_one() {
    let project = built("");
    let (old, card) = (project.build_id(), project.card());
    let aboard = Aboard::boot(&project, Some(&card));
    let new = project.rebuild("version = 2");
    succeed(&mut aboard.remote(&project, &["push"]));
    succeed(&mut aboard.remote(&project, &["status"]))
        .has("fallback    the previous build")
        .has("restart     it was updated");
    drop(aboard);

    cut_early(&project, &card);
    let mut aboard = Aboard::boot(&project, Some(&card));
    assert!(aboard.guest.log().contains("trying the kept build again"), "{}", aboard.guest.log());
    let status = aboard.settled_status();
    assert_eq!((&status.build, status.text("damage")), (&new, None));
    assert!(status.text("restart").unwrap().contains("the power failed"));
    drop(aboard);

    // That kernel hangs, so the power cycle may come at any time after the loader has taken the mark.
    spoil(&card, Slot::B, File::Kernel, 600_000);
    cut_early(&project, &card);
    let mut aboard = Aboard::boot(&project, Some(&card));
    aboard.settled_status();
    succeed(&mut aboard.remote(&project, &["status"]))
        .has(&format!("build {old}, version 1, slot a"))
        .has("damage      the kernel in slot b reads back wrong")
        .has("fallback    a copy of this build");
    succeed(&mut aboard.remote(&project, &["push"])).has(&format!("runs build {new} in slot b"));
    succeed(&mut aboard.remote(&project, &["status"])).lacks("damage");
}

#[test]
fn a_new_card_whose_archive_goes_bad_where_it_still_boots_restarts_into_its_copy() {
    let project = built(&format!("files.'/etc/motd'.text = '{}'", "x".repeat(2000)));
    let card = project.card();
    Aboard::boot(&project, Some(&card)).settled_status();
    let archive = duct::cmd!("gzip", "-dc", project.path("out/boat/initcpio.gz")).stdout_capture();
    let archive = archive.run().unwrap().stdout;
    let motd = archive.windows(2000).position(|piece| piece == [b'x'; 2000]).unwrap();
    spoil(&card, Slot::A, File::Initcpio, motd as u32 + 1000);

    let mut aboard = start(&project, &card);
    aboard.wait_for("the kept build does not boot, so this slot runs");
    aboard.ready();
    let status = aboard.settled_status();
    assert_eq!((status.slot.as_str(), &status.build), ("b", &project.build_id()));
    assert_eq!(status.text("damage"), Some("the initcpio in slot a reads back wrong"));
    assert_eq!(status.text("restart"), Some("its slot was damaged"));
}
