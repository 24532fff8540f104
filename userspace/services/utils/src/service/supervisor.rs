//! The process that watches over one service. It sleeps until a signal comes, as one does when
//! the program prints.

use super::output::Output;
use crate::report::{Context, Failed, Outcome, Report};
use crate::{Args, power, processes};
use core::time::Duration;
use vehicle_daemon::service::{self, POLL_PERIOD, Phase, STOP_GRACE, State};
use vehicle_sys::fs::{self, Access};
use vehicle_sys::io::{self, Fd};
use vehicle_sys::process::{self, Ending, Pid};
use vehicle_sys::signal::{self, Set, Signal};
use vehicle_sys::{bytes, time};

const FIRST_DELAY: Duration = Duration::from_millis(100);
/// The longest wait before a restart. A program that ran this long is restarted promptly again.
const LAST_DELAY: Duration = Duration::from_secs(5);
const AWAITED: Set = Set::of(Signal::TERM).and(Signal::CHLD).and(Signal::IO);

/// Forks a supervisor, and returns once `status` and `wait` can see its program.
pub fn launch(name: &[u8], niceness: i32, command: Args) -> Outcome {
    io::close_inherited();
    // This comes first so that no file opened later can take the number of standard input.
    let null = fs::open(b"/dev/null", Access::Read).about(b"/dev/null")?;
    null.replace(&[&io::STDIN]).about(b"/dev/null")?;
    let (hear, tell) = io::pipe().about(b"pipe")?;
    let mut tell = Some(tell);
    let state = State { niceness, ..State::default() };
    process::fork(&mut || supervise(name, state, command, tell.take()).is_err().into())
        .about(b"fork")?;
    drop(tell);
    // A supervisor that cannot start says why itself, and ends without writing to the pipe.
    if hear.read(&mut [0]) == Ok(1) { Ok(()) } else { Err(Failed::with(1)) }
}

fn supervise(name: &[u8], mut state: State, command: Args, mut starter: Option<Fd>) -> Outcome {
    signal::reset();
    // PIPE is blocked so that losing the reader of its messages does not end the supervisor.
    signal::block(AWAITED.and(Signal::HUP).and(Signal::PIPE));
    process::new_session().about(name)?;
    let file = service::claim(name).reported()?;
    // Only this first write needs space, so only this one can fail. It clears an earlier exit.
    state.phase = Phase::Restarting;
    state.write_exit(&file, b"", b"").about(name)?;
    let mut output = Output::new(name).about(name)?;
    if state.niceness > 0 {
        // Taking a flood of output must be no more urgent than making it.
        let _ = process::set_niceness(state.niceness);
    }
    let mut delay = FIRST_DELAY;
    loop {
        state.started = time::monotonic();
        let child = spawn(state.niceness, command, &mut output);
        if let Ok(pid) = child {
            state.phase = Phase::Running;
            state.pid = pid;
            let _ = state.write(&file);
            output.note(&bytes!("started, pid {pid} restarts {}", state.restarts));
        }
        if let Some(starter) = starter.take() {
            let _ = starter.write_all(b"\n");
        }
        let exit = match child.map(|pid| await_ending(pid, &mut output)) {
            Ok(None) => break,
            Ok(Some(Ending::Exited(status))) => bytes!("exited with status {}", u32::from(status)),
            Ok(Some(Ending::Killed(signal))) => bytes!("killed by signal {}", u32::from(signal.0)),
            // A fork that fails for lack of memory is tried again like a program that died.
            Err(errno) => bytes!("{errno}"),
        };
        state.phase = Phase::Restarting;
        let _ = state.write_exit(&file, &exit, &output.finish());
        output.warn(&exit);
        if state.age() >= LAST_DELAY {
            delay = FIRST_DELAY;
        }
        if signal::take(Set::of(Signal::TERM), delay).is_some() || power::is_going_down() {
            break;
        }
        delay = (delay * 2).min(LAST_DELAY);
        state.restarts += 1;
    }
    output.finish();
    output.note(b"stopped");
    state.phase = Phase::Stopped;
    state.write(&file).about(name)
}

/// Starts the program in a process group of its own, so that its children are stopped with it.
fn spawn(niceness: i32, command: Args, output: &mut Output) -> vehicle_sys::Result<Pid> {
    let pid = process::fork(&mut || {
        let _ = process::new_group(0);
        // Were it to outlive a killed supervisor, starting the service again would run it twice.
        signal::on_parent_death(Signal::KILL);
        signal::reset();
        output.attach();
        let refused = process::set_niceness(niceness).about(b"niceness").err();
        refused.unwrap_or_else(|| processes::exec(command)).status()
    })?;
    // Both sides make the group, because either may run first.
    let _ = process::new_group(pid);
    Ok(pid)
}

/// Waits for the program to end by itself. If told to stop first, ends it and returns `None`.
fn await_ending(child: Pid, output: &mut Output) -> Option<Ending> {
    // TERM has the lowest number and so is taken first when a reboot has signalled both processes.
    loop {
        match signal::take(AWAITED, output.collect()) {
            Some(Signal::TERM) => break,
            Some(Signal::CHLD) => {
                if let Ok(Some(ending)) = process::try_wait(child) {
                    return Some(ending);
                }
            }
            _ => {}
        }
    }
    signal_group(child, Signal::TERM);
    signal_group(child, Signal::CONT);
    let deadline = time::monotonic() + STOP_GRACE;
    // The rest of the group gets the same grace, as a shell script ends before its children do.
    while time::until(deadline).is_some() {
        if process::try_wait(child) != Ok(None) && signal::send(-child, Signal(0)).is_err() {
            return None;
        }
        time::sleep(output.collect().min(POLL_PERIOD));
    }
    signal_group(child, Signal::KILL);
    while process::try_wait(child) == Ok(None) {
        time::sleep(POLL_PERIOD);
    }
    None
}

/// Signals the program's group, or the program alone if it has left the group.
fn signal_group(leader: Pid, signal: Signal) {
    let _ = signal::send(-leader, signal).or_else(|_| signal::send(leader, signal));
}
