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

    /// The system log's lines, without their times.
    fn logged(&self) -> Vec<String> {
        let read = |name| std::fs::read(self.0.path().join(name)).unwrap_or_default();
        let all = ["run/services.log.old", "run/services.log"].map(read).concat();
        let text = |line: &str| line.splitn(3, ' ').nth(2).unwrap().to_owned();
        String::from_utf8(all).unwrap().lines().map(text).collect()
    }

    #[track_caller]
    fn wait_for_line(&self, line: &str) {
        wait_until(&format!("{line:?} is logged"), || {
            self.logged().iter().any(|seen| seen == line)
        });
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

#[test]
fn output_exits_and_restarts_are_logged_in_order_and_shown_as_before() {
    let services = Services::new();
    let script = "[ -e ran ] && exec sleep 600; : >ran; echo sonar: one >&2; echo two; printf end";
    services.start(&format!("sonar -n 19 -- sh -c '{script}; exit 3'"));
    services.wait_for_success("$U service status | grep 'running.*restarts 1'");
    services.run("$U service stop sonar");
    let logged = services.logged();
    let ["service: sonar: started", rest @ ..] =
        &logged.iter().map(|line| line.split(',').next().unwrap()).collect::<Vec<_>>()[..]
    else {
        panic!("{logged:?}");
    };
    let exit = "service: sonar: exited with status 3";
    assert_eq!(rest[..4], ["sonar: one", "sonar: two", "sonar: end", exit]);
    assert!(logged[5].ends_with(" restarts 1") && logged[6] == "service: sonar: stopped");
    assert_eq!(services.run("cat log").stdout, format!("sonar: one\ntwo\nend{exit}\n"));
    let stamp = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9:]{8}Z [0-9]+\.[0-9] s";
    assert_eq!(services.run(&format!("grep -cE '{stamp}' $SERVICE_DIR.log")).stdout, "7\n");
}

#[test]
fn any_bytes_become_harmless_lines_and_text_stays_text() {
    let services = Services::new();
    let (mut rng, long) = (fastrand::Rng::with_seed(9), "é€😀".repeat(150));
    let mut bytes = format!("a\x1b[2J\0\x07\u{9b}\tcafé\r\n{long}\n").into_bytes();
    bytes.extend((0..2000).map(|_| rng.u8(..)));
    bytes.extend(b"\nno line feed");
    std::fs::write(services.0.path().join("bytes"), &bytes).unwrap();
    services.start("odd -n 19 -- sh -c 'cat bytes; exec sleep 600'");
    services.wait_for_line("odd: no line feed");
    let logged = services.logged();
    let texts: Vec<_> =
        logged[1..].iter().map(|line| line.strip_prefix("odd: ").unwrap()).collect();
    assert_eq!((texts[0], texts[1..4].concat()), ("a?[2J??? café", long));
    assert!(texts.iter().all(|text| text.len() <= 500 && !text.contains(char::is_control)));
    assert_eq!(services.run("cmp bytes log").status, 0);
}

#[test]
fn a_flood_is_counted_hides_nobody_and_does_not_wait_for_a_console_that_is_stuck() {
    let services = Services::new();
    services.start("calm -n 19 -- sh -c 'echo before; exec sleep 600'");
    services.wait_for_line("calm: before");
    // Its supervisor prints to a pipe that nobody reads.
    services.run(
        "mkfifo stuck; $U service start loud -n 19 -- \
         sh -c '[ -e ran ] && exec sleep 600; : >ran; seq 200000; kill -SEGV $$' 1<>stuck 2>&1",
    );
    services.wait_for_line("service: loud: killed by signal 11");
    let logged = services.logged();
    assert!(logged.contains(&"calm: before".into()) && logged.contains(&"loud: 200000".into()));
    let count = |text: &str| match text.strip_prefix('[') {
        Some(report) => report.split(' ').next().unwrap().parse().unwrap(),
        None => 1,
    };
    let told: u32 = logged.iter().filter_map(|line| line.strip_prefix("loud: ")).map(count).sum();
    assert!(told == 200_000 && logged.len() < 1000, "{logged:?}");
}

#[test]
fn a_standard_output_that_was_sent_elsewhere_is_left_alone() {
    let services = Services::new();
    let program = "sh -c 'seq 50000; echo done >&2; exec sleep 600'";
    services.run(&format!("$U service start data -n 19 -- {program} >data 2>log"));
    services.wait_for_line("data: done");
    assert_eq!((services.run("seq 50000 | cmp - data").status, services.logged().len()), (0, 2));
}

#[test]
fn the_log_in_ram_is_bounded_however_many_services_fill_it() {
    let services = Services::new();
    for number in 0..16 {
        services.start(&format!("s{number} -n 19 -- sh -c 'seq 170; exec sleep 600'"));
        services.wait_for_line(&format!("s{number}: 170"));
    }
    let size: usize = services.run("cat $SERVICE_DIR.log* | wc -c").stdout.trim().parse().unwrap();
    assert!((32 << 10..65 << 10).contains(&size), "{size}");
    assert!(!services.logged().contains(&"s0: 170".into()));
}

#[test]
fn the_hosts_kernel_log_and_disk_are_left_alone() {
    let refusal = Services::new().run("$U service save-log");
    assert_eq!(refusal.stderr, "service: refused: this is not a vehicle's log\n");
}
