//! A build that has been kept hangs.

use crate::common::succeed;
use crate::{Aboard, built};

const STOP_AUTOPILOT: &str = "set -- $(service status autopilot); kill -STOP $4";

#[test]
fn a_system_that_hangs_restarts_and_says_why() {
    let project = built("");
    let mut aboard = Aboard::boot(&project, Some(&project.card()));
    let status = aboard.settled_status();
    assert_eq!((status.text("watchdog"), status.text("restart")), (Some("i6300ESB timer"), None));
    aboard.guest.type_text("kill -STOP -1\n").unwrap();
    aboard.ready();
    aboard.settled_status();
    succeed(&mut aboard.remote(&project, &["status"])).has("the watchdog fired");
    aboard.guest.type_text("reboot\n").unwrap();
    aboard.ready();
    assert!(aboard.settled_status().text("restart").unwrap().contains("told to restart"));
}

#[test]
fn an_autopilot_that_hangs_restarts_the_vehicle_but_not_for_ever() {
    let project = built("");
    let card = project.card();
    // Two of the three restarts that it may cause in a row have been used.
    let disk = vehicle_builder::image::disk::Sparse::load(&card).unwrap();
    let opened = vehicle_update::card::Card::open(&disk).unwrap();
    vehicle_update::notes::HANGS.write(&opened, &[2]).unwrap();
    disk.save(&card).unwrap();

    let mut aboard = Aboard::boot(&project, Some(&card));
    aboard.sh(STOP_AUTOPILOT);
    aboard.ready();
    let status = aboard.settled_status();
    assert_eq!(status.text("restart"), Some("the loop of autopilot stopped"));
    aboard.sh(STOP_AUTOPILOT);
    aboard.sh("until service status autopilot | grep 'restarts 1'; do sleep 0.5; done");
    assert_eq!(aboard.settled_status().boot, status.boot);
}

#[test]
fn a_board_with_no_watchdog_says_so() {
    let project = built("");
    let mut aboard = Aboard::boot_with(&project, |machine| {
        let whole = machine.command("stdio");
        let mut args: Vec<_> = whole.get_args().collect();
        let at = args.iter().position(|arg| arg.to_string_lossy().starts_with("i6300esb")).unwrap();
        args.drain(at - 1..=at);
        let mut command = std::process::Command::new(whole.get_program());
        command.args(args);
        command
    });
    assert!(aboard.guest.log().contains("warning: there is no hardware watchdog"));
    assert_eq!(aboard.settled_status().text("watchdog"), Some("none"));
}
