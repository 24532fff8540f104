//! The supervisor, watching real processes.

use crate::{Ran, shell};
use std::path::Path;
use tempfile::TempDir;
use vehicle_testing::wait_until;

/// A folder of services, all of which are stopped when the test ends, however it ends.
struct Services(TempDir);

impl Services {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn run(&self, script: &str) -> Ran {
        shell(&self.0, script)
    }

    /// The output goes to a file, because a pipe would stay open as long as the supervisor lives.
    fn start(&self, arguments: &str) -> i32 {
        self.run(&format!("$U service start {arguments} >>log 2>&1")).status
    }

    #[track_caller]
    fn wait_for_success(&self, script: &str) {
        wait_until(&format!("`{script}` succeeds"), || self.run(script).status == 0);
    }

    fn pid(&self, name: &str) -> String {
        self.run(&format!("$U service status {name}")).stdout.split(' ').nth(3).unwrap().into()
    }
}

impl Drop for Services {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{:?}", self.run("$U service status; cat log"));
        }
        self.run("$U service stop $(ls $SERVICE_DIR)");
    }
}

#[test]
fn runs_restarts_and_stops_a_program() {
    let services = Services::new();
    assert_eq!(services.start("nap -n 19 -- sleep 600"), 0);
    assert_eq!(services.run("$U service wait 30").status, 0);
    let first = services.pid("nap");
    let status = services.run("$U service status");
    assert_eq!(
        (status.status, status.stdout),
        (0, format!("nap running pid {first} nice 19 restarts 0\n"))
    );
    let seen = services.run(&format!(
        "cd /proc/{first}; cut -d' ' -f19 stat; readlink fd/0; ls fd; grep SigBlk status"
    ));
    assert_eq!(seen.stdout, "19\n/dev/null\n0\n1\n2\nSigBlk:\t0000000000000000\n");

    assert_eq!(services.start("nap -- sleep 600"), 1);
    services.run(&format!("kill -9 {first}"));
    services.wait_for_success("$U service status | grep 'running.*restarts 1'");
    let log = "service: nap: already supervised\nservice: nap: killed by signal 9\n";
    assert_eq!(services.run("cat log").stdout, log);

    let second = services.pid("nap");
    assert_eq!(services.run("$U service stop nap").status, 0);
    assert!(!Path::new("/proc").join(second).exists());
    let status = services.run("$U service status nap");
    assert_eq!((status.status, &*status.stdout), (1, "nap down stopped nice 19 restarts 1\n"));
    assert_eq!(services.run("$U service wait 0").status, 0);
    assert_eq!(services.start("nap -n 19 -- sleep 600"), 0);
}

#[test]
fn niceness_is_absolute() {
    let services = Services::new();
    let command = "$U service start n -n 18 -- sh -c 'nice >seen; exec sleep 600' >log 2>&1";
    services.run(&format!("nice -n 2 {command}"));
    services.wait_for_success("grep -x 18 seen");
}

#[test]
fn wait_names_the_services_that_do_not_run() {
    let services = Services::new();
    assert_eq!(services.run("$U service wait 0 && $U service status").status, 0);
    services.start("good -n 19 -- sleep 600");
    assert_eq!(services.run("$U service wait 30").status, 0);
    services.start("bad -n 19 -- sh -c 'exit 3'");
    services.wait_for_success("[ $(grep -c 'bad: exited with status 3' log) -ge 3 ]");
    let waited = services.run("$U service wait 0.1");
    assert_eq!((waited.status, waited.stderr.lines().count()), (1, 1));
    assert!(waited.stderr.starts_with("service: bad: not ready"), "{waited:?}");
    assert_eq!(services.run("$U service status good absent").status, 1);
}

#[test]
fn stop_kills_a_program_and_its_children_if_they_ignore_term() {
    let services = Services::new();
    services.start("deaf -n 19 -- sh -c 'trap \"\" TERM; sleep 600 & echo $! >child; wait'");
    services.wait_for_success("[ -s child ]");
    assert_eq!(services.run("$U service stop deaf").status, 0);
    services.wait_for_success("! grep sleep /proc/$(cat child)/cmdline");
}

#[test]
fn a_killed_supervisor_leaves_no_program_and_no_claim() {
    let services = Services::new();
    services.start("nap -n 19 -- sh -c 'echo $PPID >supervisor; exec sleep 600'");
    services.wait_for_success("[ -s supervisor ]");
    let pid = services.pid("nap");
    services.run("kill -9 $(cat supervisor)");
    services.wait_for_success(&format!("! grep sleep /proc/{pid}/cmdline"));
    services.wait_for_success("$U service status | grep 'nap down abandoned'");
    assert_eq!(services.run("$U service wait 0").status, 1);
    assert_eq!(services.start("nap -n 19 -- sleep 600"), 0);
}

#[test]
fn of_many_simultaneous_starts_one_wins() {
    let services = Services::new();
    let one = "($U service start nap -n 19 -- sleep 600 >>log 2>&1 && echo won) &";
    assert_eq!(services.run(&(one.repeat(8) + "wait")).stdout, "won\n");
}
