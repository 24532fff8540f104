//! What other programs learn of failing services and of the log's last lines.
//!
//! The folder is named by the environment, so the test runs itself again with that set.

use std::process::Command;
use std::time::Duration;

use vehicle_daemon::service::{self, Phase, State};
use vehicle_daemon::system_log::{last_lines, note};
use vehicle_sys::time;

/// Whether this is the run that has a folder. If not, that run has passed.
fn has_folder(test: &str) -> bool {
    if std::env::var_os("SERVICE_DIR").is_some() {
        return true;
    }
    let folder = tempfile::tempdir().unwrap();
    let mut again = Command::new(std::env::current_exe().unwrap());
    let ran = again.arg(test).env("SERVICE_DIR", folder.path().join("services")).output().unwrap();
    assert!(String::from_utf8_lossy(&ran.stdout).contains("ok. 1 passed"), "{ran:?}");
    false
}

#[test]
fn the_last_lines_are_whole_and_the_newest() {
    if !has_folder("the_last_lines") {
        return;
    }
    assert_eq!(last_lines(1000), b"");
    (0..2000).for_each(|number| note("test", format!("{number}\nand \x1b{number}\n").as_bytes()));
    let all = String::from_utf8(last_lines(usize::MAX)).unwrap();
    assert!(all.ends_with(" test: and ?1999\n") && (32 << 10..65 << 10).contains(&all.len()));
    for most in (0..200).chain([40_000, all.len() - 1, all.len()]) {
        let lines = String::from_utf8(last_lines(most)).unwrap();
        let before = all.strip_suffix(&lines).unwrap();
        assert!(lines.len() <= most && (before.is_empty() || before.ends_with('\n')));
        assert!(before.lines().last().is_none_or(|line| line.len() + 1 + lines.len() > most));
    }
}

#[test]
fn only_a_service_that_keeps_failing_is_named() {
    // A lock shows only to other processes, so the reader is one.
    if std::env::var_os("READ").is_some() {
        return print!("<{}>", String::from_utf8(service::failing()).unwrap());
    } else if !has_folder("only_a_service") {
        return;
    }
    let failing = || {
        let mut reader = Command::new(std::env::current_exe().unwrap());
        let said = reader.args(["only_a_service", "--nocapture"]).env("READ", "").output().unwrap();
        String::from_utf8(said.stdout).unwrap().split(['<', '>']).nth(1).unwrap().to_owned()
    };
    let exit = |name: &str, phase, restarts, line: &str| {
        let file = service::claim(name.as_bytes()).ok().unwrap();
        let started = time::monotonic() - Duration::from_secs(20);
        let state = State { phase, restarts, started, ..State::default() };
        state.write_exit(&file, b"exited with status 3", line.as_bytes()).unwrap();
        file
    };
    let _others = [exit("once", Phase::Running, 0, "x"), exit("stopped", Phase::Stopped, 9, "x")];
    assert_eq!(failing(), "");
    let sonar = exit("sonar", Phase::Running, 2, "no echo");
    assert_eq!(failing(), "sonar exited with status 3 (restarts 2): no echo");
    drop(sonar);
    assert_eq!(failing(), "sonar lost its supervisor (restarts 2)");

    let names: Vec<_> = (0..12).map(|number| format!("loud{number:02}")).collect();
    let _loud: Vec<_> =
        names.iter().map(|name| exit(name, Phase::Restarting, 5, &"é".repeat(400))).collect();
    let line = failing();
    assert!(line.len() <= 300 && names.iter().all(|name| line.contains(name)), "{line}");
}
