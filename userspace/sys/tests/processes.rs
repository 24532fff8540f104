//! Processes, signals and locks.
//!
//! A forked child holds every descriptor of its parent, so these tests have a program of their own.
//! It has only the forking thread, and must neither allocate nor panic.

use std::process::Command;
use std::time::Duration;

use vehicle_sys::Errno;
use vehicle_sys::fs::{self, Access};
use vehicle_sys::process::{self, Ending, Pid};
use vehicle_sys::signal::{self, Set, Signal};

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

fn ending_of(child: Pid) -> Ending {
    // Every child here ends by itself.
    loop {
        match process::try_wait(child).unwrap() {
            Some(ending) => return ending,
            None => std::thread::sleep(Duration::from_millis(1)),
        }
    }
}

#[track_caller]
fn assert_in_child(check: impl Fn() -> bool) {
    let child = process::fork(&mut || u8::from(!check())).unwrap();
    assert_eq!(ending_of(child), Ending::Exited(0));
}

#[test]
fn a_child_is_collected_once_with_its_status_or_its_signal() {
    let child = process::fork(&mut || 7).unwrap();
    assert_eq!(ending_of(child), Ending::Exited(7));
    assert_eq!(process::try_wait(child), Err(Errno::CHILD));

    let mut sleeper = || {
        vehicle_sys::time::sleep(PATIENCE);
        0
    };
    let child = process::fork(&mut sleeper).unwrap();
    assert_eq!(process::try_wait(child), Ok(None));
    signal::send(child, Signal::KILL).unwrap();
    assert_eq!(ending_of(child), Ending::Killed(Signal::KILL));
}

#[test]
fn blocked_signals_wait_and_are_taken_lowest_first() {
    assert_in_child(|| {
        let both = Set::of(Signal::TERM).and(Signal::HUP);
        signal::block(both);
        let sent = [Signal::TERM, Signal::HUP].map(|signal| signal::send(process::id(), signal));
        let taken = [(); 3].map(|()| signal::take(both, Duration::ZERO));
        sent == [Ok(()); 2] && taken == [Some(Signal::HUP), Some(Signal::TERM), None]
    });
}

#[test]
fn a_reset_undoes_blocking_and_ignoring() {
    // The standard library has this signal ignored.
    let mut body = || {
        signal::block(Set::ALL);
        signal::reset();
        u8::from(signal::send(process::id(), Signal::PIPE).is_err())
    };
    assert_eq!(ending_of(process::fork(&mut body).unwrap()), Ending::Killed(Signal::PIPE));
}

#[test]
fn a_child_can_lower_its_priority_and_lead_a_session() {
    assert_in_child(|| process::set_niceness(19).is_ok() && process::niceness() == 19);
    assert_in_child(|| process::new_session().is_ok());
    assert_in_child(|| process::new_group(0).is_ok() && process::new_session() == Err(Errno::PERM));
}

#[test]
fn a_lock_keeps_other_processes_out_and_names_its_holder() {
    let path = format!("{}/lock-{}", env!("CARGO_TARGET_TMPDIR"), process::id());
    let file = fs::open(path.as_bytes(), Access::Update).unwrap();
    fs::remove_file(path.as_bytes()).unwrap();
    assert_in_child(|| file.lock_holder() == Ok(None) && file.try_lock().is_ok());
    file.try_lock().unwrap();
    let holder = std::process::id() as Pid;
    assert_in_child(|| file.lock_holder() == Ok(Some(holder)));
    assert_in_child(|| file.try_lock() == Err(Errno::AGAIN));
}

#[test]
fn exec_searches_the_path_and_passes_arguments_and_variables_on() {
    const NAME: &str = "exec_searches_the_path_and_passes_arguments_and_variables_on";
    // `exec` allocates, so it is called in a new run of this program and not in a fork.
    if std::env::var_os("EXEC_STATUS").is_some() {
        let errno = process::exec(&[b"sh", b"-c", b"exit $(($1 + EXEC_STATUS))", b"sh", b"2"]);
        panic!("{errno}");
    }
    let mut again = Command::new(std::env::current_exe().unwrap());
    let output = again.args(["--exact", NAME]).env("EXEC_STATUS", "40").output().unwrap();
    assert_eq!(output.status.code(), Some(42), "{output:?}");
    assert_eq!(process::exec(&[b"no-such-program"]), Errno::NOENT);
    assert_eq!(process::exec(&[b"/dev/null"]), Errno::ACCES);
}
