//! The real program, as far as it goes without SLIP. Each run has namespaces of its own, so it can
//! mount a log disk and cannot touch this machine's interfaces.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStderr, Command, Stdio};

const SLIPD: &str = env!("CARGO_BIN_EXE_slipd");
const SETTINGS: [&str; 6] =
    ["device=radio", "baud=115200", "address=10.0.0.2", "peer=10.0.0.1", "mtu=296", "carrier=true"];

struct Run {
    child: Child,
    console: BufReader<ChildStderr>,
    root: tempfile::TempDir,
}

impl Run {
    fn start(preparation: &str) -> Self {
        let root = tempfile::tempdir().unwrap();
        // The time limit turns a line that never comes into a failure.
        let script = format!("mkdir log && {preparation} && exec timeout 30 \"$@\"");
        let mut child = Command::new("unshare")
            .args(["-rmn", "sh", "-c", &script, "sh", SLIPD, "root=."])
            .args(SETTINGS)
            .current_dir(&root)
            .stderr(Stdio::piped())
            .spawn()
            .expect("unshare is needed");
        Self { console: BufReader::new(child.stderr.take().unwrap()), child, root }
    }

    /// Checks the next line on the console, and gives it as the log should have it.
    fn expect(&mut self, message: &str) -> String {
        let mut line = String::new();
        self.console.read_line(&mut line).unwrap();
        let shape = line.replace(|it: char| it.is_ascii_digit(), "0");
        assert_eq!(shape, format!("slipd: 0000-00-00T00:00:00Z radio: {message}; trying again\n"));
        line["slipd: ".len()..].into()
    }

    /// The log folder as the program sees it.
    fn log(&self) -> PathBuf {
        format!("/proc/{}/cwd/log", self.child.id()).into()
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        let _ =
            vehicle_sys::signal::send(self.child.id() as i32, vehicle_sys::signal::Signal::TERM);
        let _ = self.child.wait();
    }
}

const MISSING: &str = "cannot open the port: No such file or directory";
const NO_TERMINAL: &str = "cannot set the port up: Inappropriate ioctl for device";

fn plug_in_a_file(root: &Path) {
    fs::write(root.join("radio"), "").unwrap();
}

#[test]
fn a_missing_port_is_logged_and_sought_again() {
    let mut run = Run::start("mount -t tmpfs log log");
    let first = run.expect(MISSING);
    let digits: String = first.chars().filter(char::is_ascii_digit).collect();
    let file = run.log().join(format!("{}/slipd/{}", &digits[..8], &digits[8..]));
    assert_eq!(fs::read_to_string(file).unwrap(), first);
    plug_in_a_file(run.root.path());
    run.expect(NO_TERMINAL);
}

#[test]
fn nothing_is_written_without_a_log_disk() {
    let mut run = Run::start("true");
    run.expect(MISSING);
    assert_eq!(fs::read_dir(run.log()).unwrap().count(), 0);
}

#[test]
fn a_log_disk_that_takes_nothing_does_not_stop_it() {
    let mut run = Run::start("mount -t tmpfs -o ro log log");
    run.expect(MISSING);
    plug_in_a_file(run.root.path());
    run.expect(NO_TERMINAL);
}

#[test]
fn a_wrong_setting_is_named() {
    for wrong in [
        "baud=12345",
        "peer=10.0.0",
        "carrier=maybe",
        "mtu=",
        "air_rate=7k",
        "compress=no",
        "rts_cts=1",
    ] {
        let output = Command::new(SLIPD).args(SETTINGS).arg(wrong).output().unwrap();
        let key = wrong.split_inclusive('=').next().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&output.stderr).contains(&format!("the setting {key} ")));
    }
}
