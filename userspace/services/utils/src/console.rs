//! `console`, which gives a program a controlling terminal.

use crate::options::Options;
use crate::report::{Context, Failed, Outcome, usage};
use crate::{Args, power, processes};
use core::time::Duration;
use vehicle_sys::process::{self, Ending};
use vehicle_sys::signal::{self, Set, Signal};
use vehicle_sys::{io, time, tty};

/// `/init` runs this in an endless loop, which must not spin when it cannot work.
const PAUSE: Duration = Duration::from_secs(1);
const AWAITED: Set = Set::of(Signal::CHLD).and(Signal::TERM);

pub fn console(args: Args) -> Outcome {
    if power::is_going_down() {
        time::sleep(PAUSE);
        return Err(Failed::with(1));
    }
    let started = time::monotonic();
    let outcome = run(args);
    if power::is_going_down() {
        // A reboot is waiting for this process, so it is the next one that pauses.
    } else if outcome.is_err() {
        time::sleep(PAUSE);
    } else if let Some(rest) = time::until(started + PAUSE) {
        // A shell whose terminal gives it no input ends at once, and without an error.
        time::sleep(rest);
    }
    outcome
}

fn run(args: Args) -> Outcome {
    let options = Options::parse(args, "+")?;
    let [device, _, ..] = options.operands[..] else {
        return Err(usage());
    };
    signal::reset();
    signal::block(AWAITED);
    // Only a child is sure not to lead a process group, and so to be allowed a new session.
    let child = process::fork(&mut || {
        signal::reset();
        take_terminal(device)
            .about(device)
            .err()
            .unwrap_or_else(|| processes::exec(&options.operands[1..]))
            .status()
    })
    .about(b"fork")?;
    loop {
        if signal::take(AWAITED, Duration::MAX) == Some(Signal::TERM) {
            // An interactive shell ignores TERM, and would hold up a reboot.
            let _ = signal::send(child, Signal::HUP);
        }
        match process::try_wait(child).about(b"wait")? {
            None => {}
            Some(Ending::Exited(0)) => return Ok(()),
            Some(Ending::Exited(status)) => return Err(Failed::with(status)),
            Some(Ending::Killed(signal)) => return Err(Failed::with(128 + signal.0)),
        }
    }
}

fn take_terminal(device: &[u8]) -> vehicle_sys::Result<()> {
    process::new_session()?;
    tty::open_controlling(device)?.replace(&[&io::STDIN, &io::STDOUT, &io::STDERR])
}
