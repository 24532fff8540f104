//! The arm64 board, with U-Boot for a loader.

use std::process::Command;

use vehicle_builder::image::disk::Sparse;
use vehicle_update::Disk;
use vehicle_update::layout::{File, Layout, Slot};

use crate::common::aboard::{Aboard, boat};
use crate::common::can::{KERNEL_TESTS, QUIET_BUS, boot_counting, with_probe};
use crate::common::examples::{EXAMPLES, assert_both_work};
use crate::common::{Project, expect_status, succeed};

const BOARD: &str = "board = 'virt-arm64'\n";

fn with_tools(project: Project) -> Project {
    project.ok(&["--install", "doctor", "example-arm64"]);
    project
}

fn push(aboard: &Aboard, project: &Project) -> Command {
    aboard.remote(project, &["push"])
}

#[test]
fn the_example_vehicle_passes_the_smoke_test_and_sails() {
    let project = with_tools(Project::pinned());
    project.ok(&["build", "example-arm64"]);
    let said = project.ok(&["test", "example-arm64"]);
    said.has("ok       disk.img").has("ok       mission").has(" 0 failed");
}

#[test]
fn the_can_subsystem_and_the_example_programs_work() {
    let project = with_tools(with_probe(&format!("{BOARD}{QUIET_BUS}")));
    let mut aboard = boot_counting(&project, false, 64);
    aboard.sh("uname -m").has("aarch64");
    for test in KERNEL_TESTS {
        aboard.sh(&format!("canprobe {test}"));
    }
    aboard.guest.type_text("date -s 2036-03-04; reboot\n").unwrap();
    aboard.ready();
    aboard.sh("date +year=%Y").has("year=2036");
    project.rebuild(&format!("{BOARD}{EXAMPLES}"));
    assert_both_work(&mut Aboard::boot(&project, None));
}

#[test]
fn a_good_update_is_kept_and_a_broken_one_given_up() {
    let project = with_tools(boat(""));
    project.rebuild(BOARD);
    let card = project.card();
    let mut aboard = Aboard::boot(&project, Some(&card));
    let good = project.rebuild(&format!("{BOARD}version = 2"));
    succeed(&mut push(&aboard, &project)).has(&format!("runs build {good} in slot b"));

    let init = |script| format!(r##"files.'/init'.text = "#!/bin/sh\n{script}\n""##);
    for (manifest, reason) in [
        (init("exit 1"), "init exited"),
        (init("kill -STOP -1; exec /bin/sleep 9999"), "the watchdog fired"),
        ("kernel.cmdline = 'rdinit=/nothing'".into(), "never got as far as init"),
    ] {
        project.rebuild(&format!("{BOARD}version = 3\n{manifest}"));
        let said = expect_status(push(&aboard, &project).output().unwrap(), 1);
        said.has(reason).has(&format!("runs build {good} in slot b"));
    }

    // It stays after a power cut, and can go back.
    drop(aboard);
    aboard = Aboard::boot(&project, Some(&card));
    assert_eq!(aboard.settled_status().build, good);
    let last = project.rebuild(&format!("{BOARD}version = 4"));
    succeed(&mut push(&aboard, &project)).has(&format!("runs build {last} in slot a"));
    succeed(&mut aboard.remote(&project, &["rollback"])).has(&format!("runs build {good}"));

    // A slot whose kernel cannot be loaded gives way to the other.
    drop(aboard);
    let disk = Sparse::load(&card).unwrap();
    disk.write(Layout::read(&disk).unwrap().offset(Slot::B, File::Kernel), &[0; 512]).unwrap();
    disk.save(&card).unwrap();
    assert_eq!(Aboard::boot(&project, Some(&card)).settled_status().build, last);
}
