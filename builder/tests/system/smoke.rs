//! `test` and `boot`, on sound images and broken ones.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::common::terminate;
use crate::{BOAT, built};

const TEST: &[&str] = &["test", "boat"];

#[test]
fn a_manifests_own_checks_pass_or_fail_at_their_line() {
    let project = built(
        "[network.eth0]\naddress = \"10.1.2.5/30\"\ngateway = \"10.1.2.6\"\n\
         [checks.name]\ncommand = \"hostname\"\nexpect = \"boat\"\n\
         [checks.gateway]\ncommand = \"\"\"\n\troute |\n\tgrep 'UG'\"\"\"\ncontains = \"10.1.2.6\"\n",
    );
    project.ok(TEST).has("ok       name").has("ok       gateway");
    project.edit(BOAT, "expect = \"boat\"", "expect = \"bo\"");
    project.append(BOAT, "[checks.stuck]\ncommand = \"sleep 1000\"\ntimeout_s = 1\n[checks.quits]\ncommand = \"exit 3\"");
    let said = project.fails(TEST);
    said.has("printed \"boat\", not \"bo\"").has("--> vehicles/boat.toml:6:").has("boat ready");
    said.has("FAILED   quits: `exit 3` exited with 3").has("FAILED   stuck");
}

#[test]
fn a_broken_image_fails_with_its_serial_log() {
    let project = built("files.\"/init\" = { text = \"#!/bin/sh\\necho abandon ship\\n\" }");
    project.fails(TEST).has("FAILED   ready line").has("abandon ship").has("Kernel panic");

    let project = built("services.dud.command = \"exit 1\"");
    project.fails(&["test", "boat", "--timeout", "8"]).has("waited for `boat ready`").has("dud");

    let project = built("");
    project.edit("out/boat/kernel.config", "CONFIG_HZ=100", "CONFIG_HZ=250");
    project.append(BOAT, "can.bitrate = 125000");
    project
        .fails(TEST)
        .has("has `CONFIG_HZ=100` where")
        .has("FAILED   CAN")
        .has("manifest has changed");
    let archive = fs::read(project.path("out/boat/initcpio.gz")).unwrap();
    project
        .write("out/boat/initcpio.gz", &archive[..archive.len() / 8])
        .fails(TEST)
        .has("Kernel panic");
}

#[test]
fn boot_offers_a_console_and_keeps_its_disk() {
    let project = built("");
    for (typed, wanted) in
        [("echo $((6 * 7))x >/log/a; sync; cat /log/a\n", "42x"), ("cat /log/a\n", "42x")]
    {
        let mut command = project.command(&["boot", "boat"]);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        let mut keyboard = child.stdin.take().unwrap();
        assert!(lines.any(|line| line == "boat ready"));
        keyboard.write_all(typed.as_bytes()).unwrap();
        assert!(lines.any(|line| line.ends_with(wanted)));
        keyboard.write_all(b"\x01x").unwrap();
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn a_headless_boot_prints_one_line_and_ends_on_sigterm() {
    let project = built("");
    let mut command = project.command(&["boot", "boat", "--headless", "--json"]);
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    let ports: serde_json::Value = serde_json::from_str(&lines.next().unwrap().unwrap()).unwrap();
    let host = format!("127.0.0.1:{}", ports["ftp"]);
    let status = project.json(&["status", "boat", "--json", "--host", &host]);
    assert_eq!((&status["hostname"], &status["slot"]), (&"boat".into(), &"a".into()));
    assert!(ports["http"].is_u64() && ports["rsh"].is_u64());
    terminate(&child);
    assert!(child.wait().unwrap().success() && lines.next().is_none());
}
