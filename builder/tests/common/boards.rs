//! What every board of today must do, from its shipped card.

use std::path::{Path, PathBuf};

use vehicle_builder::image::disk::{Sparse, boot_area};
use vehicle_update::Disk;
use vehicle_update::layout::{File, Layout, Slot};

use super::aboard::{Aboard, BOAT};
use super::{Project, expect_status, succeed};

pub const EMULATED: [&str; 3] = ["pc-x86_64", "nanopi-neo", "raspberry-pi"];

/// A built project whose `boat` is `parent` on a board, with an address and `rest`.
pub fn on_board(parent: &str, board: &str, rest: &str) -> Project {
    let project = Project::pinned();
    let parent = format!(
        "extends = '{parent}'\nboard = '{board}'\nupdate.settle_s = 1\n\
         network.eth0.address = '192.168.1.11/24'\n"
    );
    project.write("vehicles/hasty.toml", parent).write(BOAT, "extends = 'hasty'");
    project.ok(&["--install", "doctor", "boat"]);
    project.rebuild(rest);
    project
}

/// A new copy of the last build's disk, on a card of this many GiB.
pub fn large_card(project: &Project, gigabytes: u64) -> PathBuf {
    let card = project.card();
    std::fs::File::options().write(true).open(&card).unwrap().set_len(gigabytes << 30).unwrap();
    card
}

/// Builds a vehicle that has nothing but its parent and its board.
pub fn whole_vehicle(parent: &str, board: &str) -> Project {
    let project = Project::pinned();
    project.write(BOAT, format!("extends = '{parent}'\nboard = '{board}'\n"));
    project.ok(&["--install", "doctor", "boat"]);
    project.ok(&["check", "boat"]);
    project.ok(&["build", "boat"]);
    project
}

pub fn assert_smoke_test_passes(parent: &str, board: &str) -> super::Said {
    let said = whole_vehicle(parent, board).ok(&["test", "boat", "--timeout", "240"]);
    said.has("ok       /log").has("ok       disk.img").has(" 0 failed");
    said
}

/// The kilobytes that a `push` has said that it sends.
pub fn kilobytes_sent(said: &str) -> f64 {
    let bytes = said.split_once("sending ").unwrap().1.split(' ').next().unwrap();
    bytes.parse::<f64>().unwrap() / 1000.0
}

fn init(script: &str) -> String {
    format!(r##"files.'/init'.text = "#!/bin/sh\n{script}\n""##)
}

/// `has_watchdog` tells whether QEMU emulates one for the board.
pub fn assert_updates_are_safe(parent: &str, board: &str, has_watchdog: bool) {
    let project = on_board(parent, board, "");
    let (card, first) = (project.card(), project.build_id());
    let mut aboard = Aboard::boot(&project, Some(&card));
    let good = project.rebuild("services.ftpd.idle_s = 77");
    let said = succeed(&mut aboard.remote(&project, &["push"]));
    said.has("kernel unchanged").has(&format!("runs build {good} in slot b"));
    assert!(kilobytes_sent(&said.0) <= 3.0, "{}", said.0);

    project.write("boards/other.toml", format!("extends = '{board}'")).rebuild("board = 'other'");
    aboard.upload(&project.keep_update("foreign")).has("the update is for the board other");

    // The slot that holds the first build is about to be overwritten.
    succeed(&mut aboard.remote(&project, &["rollback"]))
        .has(&format!("runs build {first} in slot a"));
    let mut broken = vec![(init("exit 1"), "init exited")];
    broken.extend(
        has_watchdog.then(|| (init("kill -STOP -1; exec /bin/sleep 9999"), "the watchdog fired")),
    );
    for (manifest, reason) in broken {
        project.rebuild(&manifest);
        let said = expect_status(aboard.remote(&project, &["push"]).output().unwrap(), 1);
        said.has(reason).has(&format!("runs build {first} in slot a"));
    }
    aboard.sh(r#"until grep '"fallback":"a copy' /update/status; do sleep 0.2; done"#);
    drop(aboard);

    spoil_kernel(&card, Slot::A);
    let status = Aboard::boot(&project, Some(&card)).settled_status();
    assert_eq!((status.build, status.slot.as_str()), (first, "b"));
}

fn spoil_kernel(card: &Path, slot: Slot) {
    let disk = Sparse::load(card).unwrap();
    let area = boot_area(&disk);
    area.write(Layout::read(&area).unwrap().offset(slot, File::Kernel), &[0; 1024]).unwrap();
    disk.save(card).unwrap();
}
