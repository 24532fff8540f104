//! Signed builds that do not work. The old one comes back, and `push` says why.

use std::process::Stdio;

use vehicle_builder::boot::ftp_relay;
use vehicle_builder::image::{key::Key, update::Update};
use vehicle_builder::support::digest;

use crate::common::{expect_status, key_path, succeed};
use crate::{Aboard, built};

fn init(script: &str) -> String {
    format!("files.\"/init\" = {{ text = '''#!/bin/sh\n{script}\n''' }}\n")
}

/// Pushes each manifest in turn, expecting its words from `push` and from the console.
fn each_is_reverted(cases: &[(String, &str, &str)]) {
    let project = built("");
    let (old, card) = (project.build_id(), project.card());
    let mut aboard = Aboard::boot(&project, Some(&card));
    for (manifest, reason, console) in cases {
        let build = project.rebuild(manifest);
        let said = expect_status(aboard.remote(&project, &["push"]).output().unwrap(), 1);
        said.has(&format!("build {build} was not kept"))
            .has(reason)
            .has(&format!("runs build {old} in slot a"));
        aboard.wait_for(console);
    }
    let build = project.rebuild("version = 2");
    succeed(&mut aboard.remote(&project, &["push"])).has(&format!("runs build {build} in slot b"));
}

#[test]
fn an_init_that_exits_or_hangs_and_a_kernel_that_panics() {
    each_is_reverted(&[
        (init("exit 1"), "init exited", "Attempted to kill init"),
        (
            init("exec /bin/sleep 9999") + "update.deadline_s = 6",
            "not up and healthy",
            "giving this build up",
        ),
        (
            "kernel.cmdline = \"quiet rdinit=/nothing\"".into(),
            "never got as far as init",
            "Kernel panic",
        ),
    ]);
}

#[test]
fn the_hardware_watchdog_ends_a_trial_whose_guard_is_stuck() {
    each_is_reverted(&[(
        init("kill -STOP -1; echo frozen; exec /bin/sleep 9999"),
        "the watchdog fired",
        "frozen",
    )]);
}

#[test]
fn an_unhealthy_build_and_a_wrong_address_heal_themselves() {
    let restless =
        "update = { deadline_s = 20, settle_s = 4 }\nservices.restless.command = \"sleep 2\"";
    each_is_reverted(&[
        (
            "update = { deadline_s = 20, health = \"echo a >&2; echo no fix >&2; false\" }".into(),
            "not up and healthy by the deadline (last: update.health fails: no fix)",
            "giving",
        ),
        (restless.into(), "not up and healthy by the deadline (last: restless ", "giving"),
        (
            "update.deadline_s = 20\nnetwork.eth0.address = \"192.168.1.99/24\"".into(),
            "ground did not get through",
            "giving",
        ),
    ]);
}

#[test]
fn the_old_build_has_a_failed_trials_last_lines() {
    let project = built("");
    let aboard = Aboard::boot(&project, Some(&project.card()));
    project
        .rebuild("update.deadline_s = 20\nservices.sonar.command = 'echo no sonar found; exit 3'");
    expect_status(aboard.remote(&project, &["push"]).output().unwrap(), 1)
        .has("(last: sonar exited with status 3");
    succeed(&mut aboard.remote(&project, &["status"]))
        .has("restart     a new build failed its trial")
        .has("no sonar found");
}

#[test]
fn logins_do_not_keep_a_build_whose_data_ports_are_out_of_reach() {
    let manifest = "update.deadline_s = 20\nservices.ftpd.passive_port = 3100";
    let project = built("");
    let aboard = Aboard::boot(&project, Some(&project.card()));
    // Only the ports of the first build are forwarded, and the rest lead to a closed one.
    let (forwarded, closed) = (aboard.ports.named["ftp"], vehicle_testing::ReservedPort::any());
    let translate =
        move |port| Some(if (3100..3108).contains(&port) { closed.number() } else { port });
    let host = format!("127.0.0.1:{}", ftp_relay::start(forwarded, translate).unwrap());
    project.rebuild(manifest);
    project.fails(&["push", "boat", "--host", &host]).has("ground did not get through");
}

#[test]
fn a_health_command_that_hangs_is_named() {
    let manifest = "update = { deadline_s = 25, health = \"sleep 9999\" }";
    each_is_reverted(&[(manifest.into(), "the health check does not end", "giving")]);
}

#[test]
fn a_kernel_that_the_loader_cannot_load_gives_way() {
    let project = built("");
    let (old, card) = (project.build_id(), project.card());
    let aboard = Aboard::boot(&project, Some(&card));
    project.rebuild("version = 2");
    let keys = [Key::read(&key_path()).unwrap()];
    let mut update = Update::read(&project.path("out/boat/boat.update"), &keys).unwrap();
    update.packed[0].bytes.fill(0x5a);
    update.header.parts[0].sha256 = digest::raw(&update.packed[0].bytes);
    project.write("out/boat/boat.update", update.sign(&keys[0]));
    expect_status(aboard.remote(&project, &["push"]).output().unwrap(), 1)
        .has("could not be loaded")
        .has(&old);
}

#[test]
fn a_trial_waits_for_the_ground_takes_no_update_and_can_be_rolled_back() {
    let project = built("");
    let (old, card) = (project.build_id(), project.card());
    let mut aboard = Aboard::boot(&project, Some(&card));
    project.rebuild("update = { require_ground = true, health = \"[ -e /tmp/well ]\" }");
    let update = project.keep_update("needy.update");
    aboard.upload(&update).has("226 Installed");
    aboard.ready();
    aboard.upload(&update).has("still on trial");
    succeed(&mut aboard.remote(&project, &["rollback"]))
        .has(&format!("runs build {old} in slot a"));

    aboard.ready();
    aboard.upload(&update).has("226 Installed");
    aboard.ready();
    aboard.sh(": >/tmp/well; sleep 4; cat /update/status").has(r#""state":"trial""#);
    // A push of the build that is on trial only sees it through.
    succeed(aboard.remote(&project, &["push"]).stdin(Stdio::null()))
        .has("in slot b")
        .lacks("sending");
}
