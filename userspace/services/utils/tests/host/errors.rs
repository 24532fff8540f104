//! How the program is called, and what it says when it is called wrongly.

use crate::{fixture, shell};

/// A fault in one of these could harm the machine, so they are run only in a guest.
const NEVER_RUN: [&str; 4] = ["mount", "poweroff", "reboot", "umount"];

#[test]
fn every_utility_has_help_and_refuses_an_unknown_option() {
    let folder = fixture();
    let names = shell(&folder, "$U --list").stdout;
    assert!(names.lines().is_sorted() && names.lines().count() > 30);
    let page = include_str!("../../../../../docs/utilities.md");
    for name in names.lines() {
        assert!(page.contains(&format!("`{name}")), "{name} is not documented");
        if !NEVER_RUN.contains(&name) {
            let help = shell(&folder, &format!("ln -s $U {name} && ./{name} --help"));
            assert!(help.status == 0 && help.stdout.starts_with(&format!("usage: {name}")));
            let refusal = shell(&folder, &format!("$U {name} -Z"));
            assert!(refusal.status != 0 && refusal.stdout.is_empty(), "{name}: {refusal:?}");
            assert_ne!(refusal.stderr, "", "{name}");
        }
    }
}

#[test]
fn errors_name_the_utility_the_subject_and_the_reason() {
    let folder = fixture();
    for (command, message) in [
        ("cp /a/b c", "cp: /a/b: No such file or directory"),
        ("cat $(printf '\\377')", "cat: \u{ff}: No such file or directory"),
        ("cp -r d dlink/sub/x2", "cp: d: cannot put a folder inside itself"),
        ("cp -r . empty", "cp: .: cannot put a folder inside itself"),
        ("cp a ./a", "cp: ./a: is the same file as its source"),
        ("rm -r dlink/", "rm: dlink/: Not a directory"),
        ("ls >/dev/full", "ls: standard output: No space left on device"),
        ("date +%Q", "date: %Q: invalid format"),
        ("ifconfig absent0", "ifconfig: absent0: No such device"),
        ("ifconfig absent0 bitrate 250000", "ifconfig: absent0: No such device"),
        ("ifconfig absent0 bitrate 0", "ifconfig: 0: a bitrate runs from 1 to 1000000"),
        ("ifconfig absent0 sample-point 75", "ifconfig: sample-point: give a bitrate with it"),
        ("candump absent0", "candump: absent0: No such device"),
        ("ping 127.0.0.256", "ping: 127.0.0.256: invalid address"),
        ("console ./absent sh", "console: ./absent: No such file or directory"),
        ("service start ../x -- true", "service: ../x: invalid service name"),
        ("service start x -n 20 -- true", "service: 20: niceness runs from -20 to 19"),
        ("service stop x", "service: x: no such service"),
    ] {
        let ran = shell(&folder, &format!("$U {command}"));
        assert_eq!((ran.status, ran.stderr.trim_end()), (1, message));
    }
    assert_eq!(shell(&folder, "cat d/sub/x; ls -A empty d/sub").stdout, "x\nd/sub:\nx\n\nempty:\n");
    assert_eq!(shell(&folder, "$U vi").status, 127);
}
