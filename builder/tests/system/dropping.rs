//! Pushes and log fetches over a link that drops.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::{Child, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use vehicle_builder::boot::ftp_relay;

use crate::common::{Project, Said, expect_status, succeed, wait_until};
use crate::{Aboard, built};

#[derive(Clone, Copy, PartialEq)]
enum Then {
    /// The connection is closed, and the next one works.
    Close,
    /// Nothing more gets through, and nothing says so, as when a radio fades.
    FallSilent,
    Trickle,
}

/// A way to the guest whose data connections carry `budget` bytes as they should.
struct Flaky {
    host: String,
    budget: Arc<AtomicI64>,
}

impl Flaky {
    fn new(aboard: &Aboard, upward: bool, bytes: u64, then: Then) -> Self {
        let budget = Arc::new(AtomicI64::new(bytes as i64));
        let shared = Arc::clone(&budget);
        let translate = move |port| {
            let (listener, budget) =
                (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::clone(&shared));
            let own = listener.local_addr().unwrap().port();
            thread::spawn(move || {
                let near = listener.accept().unwrap().0;
                let far = TcpStream::connect(("127.0.0.1", port)).unwrap();
                let (from, to) = if upward { (&near, &far) } else { (&far, &near) };
                thread::scope(|scope| {
                    scope.spawn(|| carry(to, from, &AtomicI64::new(i64::MAX), then));
                    carry(from, to, &budget, then);
                });
            });
            Some(own)
        };
        let port = ftp_relay::start(aboard.ports.named["ftp"], translate).unwrap();
        Self { host: format!("127.0.0.1:{port}"), budget }
    }

    fn start_push(&self, project: &Project, file: &str) -> Child {
        let mut command =
            project.command(&["push", "boat", "--whole", "--file", file, "--host", &self.host]);
        let child = command
            .current_dir(&project.root)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn();
        wait_until("the link has carried its share", || self.budget.load(SeqCst) <= 0);
        child.unwrap()
    }
}

fn carry(mut from: &TcpStream, mut to: &TcpStream, budget: &AtomicI64, then: Then) {
    let mut buffer = [0; 1000];
    while let Ok(count @ 1..) = from.read(&mut buffer)
        && to.write_all(&buffer[..count]).is_ok()
    {
        if budget.fetch_sub(count as i64, SeqCst) > count as i64 {
            continue;
        }
        match then {
            Then::Trickle => thread::sleep(Duration::from_millis(100)),
            Then::FallSilent => thread::sleep(Duration::from_secs(3600)),
            Then::Close => {
                budget.store(i64::MAX, SeqCst);
                let _ = (from.shutdown(Shutdown::Both), to.shutdown(Shutdown::Both));
            }
        }
    }
    let _ = to.shutdown(Shutdown::Write);
}

fn resumed_at(said: &Said) -> u64 {
    said.has("resuming at byte ")
        .0
        .split_once("resuming at byte ")
        .unwrap()
        .1
        .split(' ')
        .next()
        .unwrap()
        .parse()
        .unwrap()
}

#[test]
fn a_dropped_push_resumes_or_gives_way_to_another() {
    let project = built("");
    let mut aboard = Aboard::boot(&project, Some(&project.card()));
    let push = |host: &str| project.ok(&["push", "boat", "--whole", "--host", host]);
    let size = project.path("out/boat/boat.update").metadata().unwrap().len();

    let build = project.rebuild("version = 2");
    let said = push(&Flaky::new(&aboard, true, size * 2 / 100, Then::Close).host);
    assert!(resumed_at(said.has(&format!("runs build {build}"))) >= size * 2 / 100);
    aboard.ready();

    for (version, percent, same) in [(3, 99, true), (5, 10, false)] {
        let mut build = project.rebuild(&format!("version = {version}"));
        let faded = Flaky::new(&aboard, true, size * percent / 100, Then::FallSilent);
        let mut first = faded.start_push(&project, "out/boat/boat.update");
        // Ending the push would close its connections, which the vehicle must not get to see.
        kill_process(Pid::from_child(&first), Signal::STOP).unwrap();
        let carried = size * percent / 100;
        aboard.sh(&format!(
            "until set -- $(ls -l /update/*.update) && [ $5 -ge {carried} ]; do sleep 0.2; done"
        ));
        if !same {
            build = project.rebuild(&format!("version = {}", version + 1));
        }
        let said = push(&aboard.host());
        first.kill().unwrap();
        first.wait().unwrap();
        aboard.ready();
        said.has(&format!("runs build {build}"));
        if same {
            assert!(resumed_at(&said) >= carried);
        } else {
            said.lacks("resuming");
        }
    }
}

#[test]
fn of_two_pushes_at_once_one_is_refused() {
    let project = built("");
    let aboard = Aboard::boot(&project, Some(&project.card()));
    let build = project.rebuild("version = 2");
    project.keep_update("first.update");
    project.rebuild("version = 3");
    let slow = Flaky::new(&aboard, true, 200_000, Then::Trickle);
    let first = slow.start_push(&project, "first.update");
    expect_status(aboard.remote(&project, &["push"]).output().unwrap(), 1)
        .has("another update is on its way");
    aboard.upload(&project.path("out/boat/boat.update")).has("450 Another update");
    slow.budget.store(i64::MAX, SeqCst);
    expect_status(first.wait_with_output().unwrap(), 0).has(&format!("runs build {build}"));
}

#[test]
fn logs_fetches_what_is_new_and_loses_nothing() {
    let project = built("");
    let mut aboard = Aboard::boot(&project, Some(&project.card()));
    aboard.sh(
        "service stop slipd autopilot @log; rm -rf /log/2* /log/system; cd /log; mkdir -p 20090701/gps 20090701/sonar '20090702/gps'
         cp /sbin/e2fsck 20090701/gps/120000; echo ping >20090701/sonar/120000; echo fix >'20090702/gps/a b'",
    );
    let logs = |args: &[&str]| succeed(&mut aboard.remote(&project, &[&["logs"], args].concat()));
    let local = |name: &str| project.path("logs/boat").join(name);
    logs(&["--day", "2009-07-01", "--id", "sonar"]).has("of 1 files");
    assert!(local("20090701/sonar/120000").exists() && !local("20090701/gps").exists());

    let flaky = Flaky::new(&aboard, false, 100_000, Then::Close);
    project
        .ok(&["logs", "boat", "--id", "gps", "--host", &flaky.host])
        .has("trying again")
        .has("of 2 files");
    assert!(
        std::fs::read(local("20090701/gps/120000")).unwrap()
            == project.packed("boat", "/sbin/e2fsck")
    );
    logs(&[]).has("0.0 kB of 0 files");

    aboard.sh("cd /log; echo more >>20090701/gps/120000; echo other text >20090701/sonar/120000");
    succeed(&mut aboard.remote(&project, &["logs"])).has("0.0 kB of 2 files").has("keeping it as");
    assert!(std::fs::read(local("20090701/gps/120000")).unwrap().ends_with(b"more\n"));
    assert_eq!(project.read("logs/boat/20090701/sonar/120000"), "other text\n");
    assert_eq!(project.read("logs/boat/20090701/sonar/120000.~1~"), "ping\n");
}
