//! /log takes long to check, or is beyond repair.

use std::fs::File;
use std::os::unix::fs::FileExt;

use crate::common::{expect_status, slow_card, succeed};
use crate::{Aboard, built};

const LOG_PARTITION: u64 = 26 << 20;

#[test]
fn control_and_links_do_not_wait_for_the_check_but_a_labs_own_service_does() {
    let own = "services.own.command = 'echo started >>/log/own; exec sleep 9999'";
    let project = built(&format!("disk.size_mb = 10000\n{own}"));
    let card = project.card();
    let mut aboard = slow_card::boot(&project, &card);
    aboard.sh("until [ -e /log/own ]; do sleep 0.1; done; sync");
    drop(aboard);

    let mut aboard = slow_card::boot(&project, &card);
    aboard.sh("service status autopilot slipd; cat /run/logdisk; ls /log").has("slow").lacks("own");
    aboard.sh("until grep checking /update/status; do sleep 0.1; done");
    succeed(&mut aboard.remote(&project, &["status"])).has("log         checking");
    aboard.sh("logdisk wait; until [ $(grep -c started /log/own) = 2 ]; do sleep 0.1; done");
    assert!(aboard.guest.log().contains("not cleanly unmounted"), "{}", aboard.guest.log());
}

#[test]
fn a_file_system_beyond_repair_is_made_anew_on_a_signed_order() {
    let project = built("");
    let card = project.card();
    let file = File::options().write(true).open(&card).unwrap();
    file.write_all_at(&vec![0xa5; 8 << 20], LOG_PARTITION).unwrap();
    file.write_all_at(&vec![0xa5; 1 << 20], LOG_PARTITION + (128 << 20)).unwrap();
    let mut aboard = Aboard::boot(&project, Some(&card));
    aboard.sh("until grep missing /update/status; do sleep 0.1; done");
    succeed(&mut aboard.remote(&project, &["format-log"])).has("boat has an empty /log");
    aboard.sh("echo kept >/log/note; until [ -d /log/*/control ]; do sleep 0.2; done");

    // One that is in use takes --erase, and the vehicle logs on afterwards.
    expect_status(aboard.remote(&project, &["format-log"]).output().unwrap(), 1).has("--erase");
    aboard.sh("cat /log/note");
    succeed(&mut aboard.remote(&project, &["format-log", "--erase"]));
    aboard.sh("[ ! -e /log/note ] && service stop autopilot && service status ftpd");
    aboard.guest.type_text("poweroff\n").unwrap();
    aboard.wait_for("reboot: ");
    let e2fsck = vehicle_builder::plan::host::find_program("e2fsck").unwrap();
    let partition = format!("{}?offset={LOG_PARTITION}", card.display());
    succeed(std::process::Command::new(e2fsck).arg("-fn").arg(partition));
}
