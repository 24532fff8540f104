//! `push`, `status` and `rollback` where all goes well. Every guest here has 32 MB.

use std::fs;
use std::process::Command;

use crate::common::{Said, expect_status, succeed};
use crate::{Aboard, built};

/// The number in `sending N bytes`.
fn bytes_sent(said: &Said) -> u64 {
    said.0.split_once("sending ").unwrap().1.split(' ').next().unwrap().parse().unwrap()
}

#[test]
fn a_changed_setting_is_pushed_in_3_kb_and_rolled_back_with_the_clock_at_1970() {
    let project = built("version = 5");
    let (first, card) = (project.build_id(), project.card());
    let mut aboard = Aboard::boot(&project, Some(&card));
    aboard.sh("date -s '1970-01-01 01:00:00'; mount").lacks("sda1");
    succeed(&mut aboard.remote(&project, &["push"])).has("already runs");
    expect_status(aboard.remote(&project, &["rollback"]).output().unwrap(), 1)
        .has("no other build");

    let second = project.rebuild("version = 6\nservices.ftpd.idle_s = 77");
    let said = succeed(&mut aboard.remote(&project, &["push"]));
    said.has("kernel unchanged").has(&format!("boat runs build {second} in slot b"));
    assert!(bytes_sent(&said) <= 3000, "{}", said.0);

    // It stays after a power cut, and has left the boot partition a sound file system.
    drop(aboard);
    let mut aboard = Aboard::boot(&project, Some(&card));
    aboard.sh("cat /init").has("idle_s=77");
    succeed(&mut aboard.remote(&project, &["status"]))
        .has(&format!("build {second}, version 6, slot b"))
        .has(&first);
    project.write("boot.img", &fs::read(&card).unwrap()[1 << 20..26 << 20]);
    let fsck = vehicle_builder::plan::host::find_program("fsck.fat").unwrap();
    succeed(Command::new(fsck).arg("-n").arg(project.path("boot.img")));

    succeed(&mut aboard.remote(&project, &["rollback"]))
        .has(&format!("runs build {first} in slot a"));
    let third = project.rebuild("version = 4");
    expect_status(aboard.remote(&project, &["push"]).output().unwrap(), 1).has("--downgrade");
    succeed(&mut aboard.remote(&project, &["push", "--downgrade"]))
        .has(&format!("runs build {third}"));
}

#[test]
fn a_stock_client_is_enough_and_can_read_the_outcome() {
    let project = built("");
    let mut aboard = Aboard::boot(&project, Some(&project.card()));
    let build = project.rebuild("files.\"/etc/motd\" = { text = \"new\" }");
    succeed(aboard.curl("/update").arg("-T").arg(project.path("out/boat/boat.update")));
    aboard.ready();
    aboard.settled_status();
    let said = succeed(&mut aboard.curl("/update/status"));
    said.has(&format!(r#""slot":"b","build":"{build}""#)).has(r#""outcome":"kept""#);
}

#[test]
fn a_second_laptop_sends_the_whole_archive_and_the_key_is_replaced() {
    let project = built("");
    let aboard = Aboard::boot(&project, Some(&project.card()));
    let (old, new) = (crate::common::key_path(), project.path("new.key"));
    let (old, new) = (old.to_str().unwrap(), new.to_str().unwrap());
    project.ok(&["key", "new", new]);
    project.ok(&["build", "boat", "--key", new]);
    let refused = aboard.remote(&project, &["push", "--key", new]).output().unwrap();
    expect_status(refused, 1).has("refuses the FTP password");

    // An empty cache knows nothing of the running build.
    let mut push = aboard.remote(&project, &["push", "--key", new, "--old-key", old]);
    let said = succeed(push.env("VEHICLE_BUILDER_CACHE", project.path("empty")));
    said.has("kernel unchanged").has(", whole").has("in slot b");
    expect_status(aboard.remote(&project, &["status"]).output().unwrap(), 1)
        .has("refuses the FTP password");

    project.append(crate::BOAT, "version = 2").ok(&["build", "boat"]);
    let aboard = Aboard {
        password: project.ok(&["key", "password", "boat", "--key", new]).0.trim().into(),
        ..aboard
    };
    aboard.upload(&project.path("out/boat/boat.update")).has("550 Refused: the signature is wrong");
}
