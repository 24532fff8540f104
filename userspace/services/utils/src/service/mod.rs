//! `service`, which keeps programs running. This file is the commands that users give.

mod limiter;
mod log_files;
mod output;
pub mod saver;
mod supervisor;

use crate::options::Options;
use crate::report::{Failed, Outcome, Report, each, each_of, fail, usage, warn};
use crate::text::number;
use crate::{Args, clock, power, processes};
use alloc::vec::Vec;
use core::time::Duration;
use vehicle_daemon::procfs::Process;
use vehicle_daemon::service::{self, POLL_PERIOD, Phase, State};
use vehicle_daemon::system_log;
use vehicle_sys::{bytes, io, process, time};

/// How long a program must have run before `wait` believes in it.
const SETTLED: Duration = Duration::from_millis(300);
/// A program that never sleeps is taken to have started up after this long.
const BUSY_SETTLED: Duration = Duration::from_secs(4);

pub fn service(args: Args) -> Outcome {
    let [command, args @ ..] = args else {
        return Err(usage());
    };
    let options = Options::parse(args, if *command == b"start" { "n:" } else { "" })?;
    match (*command, options.operands) {
        (b"start", [name, program @ ..]) if !program.is_empty() => {
            start(name, options.value(b'n').unwrap_or(b"0"), program)
        }
        (b"stop", names) => each(names, &mut |name| service::stop(name).reported()),
        (b"status", []) => each_of(&service::names().reported()?, &mut status),
        (b"status", names) => each(names, &mut status),
        (b"wait", []) => wait(Duration::from_secs(10)),
        (b"wait", [patience]) => wait(clock::duration(patience)?),
        (b"save-log", []) => saver::serve(),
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
    supervisor::launch(name, niceness, command)?;
    if system_log::is_the_vehicles() && matches!(service::is_known(system_log::SERVICE), Ok(false))
    {
        start_system_log();
    }
    Ok(())
}

/// It gets a command line of its own, so that `ps` does not show its supervisor as another's.
fn start_system_log() {
    const PROGRAM: &[u8] = b"/sbin/service";
    const COMMAND: Args = &[PROGRAM, b"start", system_log::SERVICE, b"-n10", PROGRAM, b"save-log"];
    if let Ok(child) = process::fork(&mut || processes::exec(COMMAND).status()) {
        while process::try_wait(child) == Ok(None) {
            time::sleep(POLL_PERIOD);
        }
    }
}

fn status(name: &[u8]) -> Outcome {
    let (state, _) = service::read(name).reported()?;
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
        let (mut not_ready, mut pause) = (Vec::new(), POLL_PERIOD);
        for name in service::names().reported()? {
            let (state, _) = service::read(&name).reported()?;
            if !is_settled(&state) && state.phase != Phase::Stopped {
                // Looking again before then would only take the processor from those that start.
                pause = pause.max(SETTLED.saturating_sub(state.age()));
                not_ready.push((name, state));
            }
        }
        if not_ready.is_empty() {
            return Ok(());
        } else if time::until(deadline).is_none() {
            not_ready
                .iter()
                .for_each(|(name, state)| warn(name, &format_args!("not ready: {state}")));
            return Err(Failed::with(1));
        }
        time::sleep(pause);
    }
}
