//! `service`, which keeps programs running. This file is the commands that users give.

mod state;
mod supervisor;

use crate::options::Options;
use crate::report::{Context, Failed, Outcome, each, each_of, fail, usage, warn};
use crate::text::number;
use crate::{Args, clock, power, processes};
use alloc::vec::Vec;
use core::time::Duration;
use state::{Phase, State};
use vehicle_daemon::procfs::Process;
use vehicle_sys::signal::{self, Signal};
use vehicle_sys::{bytes, io, time};

/// How long a program has between TERM and KILL.
pub const STOP_GRACE: Duration = Duration::from_secs(3);
/// How long a program must have run before `wait` believes in it.
const SETTLED: Duration = Duration::from_millis(300);
/// A program that never sleeps is taken to have started up after this long.
const BUSY_SETTLED: Duration = Duration::from_secs(4);
const POLL_PERIOD: Duration = Duration::from_millis(20);

pub fn service(args: Args) -> Outcome {
    let [command, args @ ..] = args else {
        return Err(usage());
    };
    let options = Options::parse(args, if *command == b"start" { "n:" } else { "" })?;
    match (*command, options.operands) {
        (b"start", [name, program @ ..]) if !program.is_empty() => {
            start(name, options.value(b'n').unwrap_or(b"0"), program)
        }
        (b"stop", names) => each(names, &mut stop),
        (b"status", []) => each_of(&state::names()?, &mut status),
        (b"status", names) => each(names, &mut status),
        (b"wait", []) => wait(Duration::from_secs(10)),
        (b"wait", [patience]) => wait(clock::duration(patience)?),
        _ => Err(usage()),
    }
}

fn start(name: &[u8], niceness: &[u8], command: Args) -> Outcome {
    let niceness = number::signed(niceness)
        .filter(|niceness| (-20..=19).contains(niceness))
        .ok_or_else(|| fail(niceness, "niceness runs from -20 to 19"))?;
    if power::is_going_down() {
        return Err(fail(name, "the system is going down"));
    }
    supervisor::launch(name, niceness, command)
}

pub fn stop(name: &[u8]) -> Outcome {
    let (state, supervisor) = state::read(name)?;
    if state.phase == Phase::Unknown {
        return Err(fail(name, "no such service"));
    }
    let Some(supervisor) = supervisor else {
        // Its supervisor is dead, so `wait` would go on expecting it unless told otherwise.
        return State { phase: Phase::Stopped, ..state }.write(&state::claim(name)?).about(name);
    };
    signal::send(supervisor, Signal::TERM).about(name)?;
    let deadline = time::monotonic() + 3 * STOP_GRACE;
    while state::read(name)?.1 == Some(supervisor) {
        time::until(deadline).ok_or_else(|| fail(name, "does not stop"))?;
        time::sleep(POLL_PERIOD);
    }
    Ok(())
}

pub fn is_known(name: &[u8]) -> bool {
    state::read(name).is_ok_and(|(state, _)| state.phase != Phase::Unknown)
}

fn status(name: &[u8]) -> Outcome {
    let (state, _) = state::read(name)?;
    io::print(&[name, &bytes!(" {state}\n")]);
    if state.phase == Phase::Running { Ok(()) } else { Err(Failed::with(1)) }
}

/// A program has started up, and so has its sockets and files, when it sleeps for lack of work.
fn is_settled(state: &State) -> bool {
    let stat = processes::describe(state.pid, "stat");
    let is_asleep = Process::parse(&stat).is_some_and(|process| process.state == b"S");
    state.phase == Phase::Running && state.age() >= if is_asleep { SETTLED } else { BUSY_SETTLED }
}

fn wait(patience: Duration) -> Outcome {
    let deadline = time::monotonic() + patience;
    loop {
        let mut laggards = Vec::new();
        for name in state::names()? {
            let (state, _) = state::read(&name)?;
            if !is_settled(&state) && state.phase != Phase::Stopped {
                laggards.push((name, state));
            }
        }
        if laggards.is_empty() {
            return Ok(());
        } else if time::until(deadline).is_none() {
            laggards
                .iter()
                .for_each(|(name, state)| warn(name, &format_args!("not ready: {state}")));
            return Err(Failed::with(1));
        }
        time::sleep(POLL_PERIOD);
    }
}
