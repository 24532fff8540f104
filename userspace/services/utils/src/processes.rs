//! `ps`, `kill` and `nice`.

use crate::Args;
use crate::options::Options;
use crate::report::{Context, Failed, Outcome, Report, each, fail, usage};
use crate::text::{ascii, number, words};
use alloc::vec::Vec;
use vehicle_daemon::procfs::{Process, labelled_number};
use vehicle_sys::process::{self, Pid};
use vehicle_sys::signal::{self, Signal};
use vehicle_sys::{Errno, bytes, fs, io, println};

/// The signals from 1 on, which x86 and ARM number alike.
const SIGNAL_NAMES: &str = "HUP INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM \
    STKFLT CHLD CONT STOP TSTP TTIN TTOU URG XCPU XFSZ VTALRM PROF WINCH IO PWR SYS";

/// Every process, in rising order.
pub fn all() -> Outcome<Vec<Pid>> {
    vehicle_daemon::processes::all().reported()
}

/// One of a process's files in `/proc`. It is empty if the process has gone meanwhile.
pub fn describe(pid: Pid, file: &str) -> Vec<u8> {
    fs::read(&bytes!("/proc/{pid}/{file}")).unwrap_or_default()
}

pub fn ps(args: Args) -> Outcome {
    Options::parse_alone(args, "")?;
    let pids = all()?;
    println!("  PID  NI S    RSS COMMAND");
    for pid in pids {
        let stat = describe(pid, "stat");
        let Some(Process { name, state, nice, .. }) = Process::parse(&stat) else { continue };
        let rss_kib = labelled_number(&describe(pid, "status"), b"VmRSS:").unwrap_or(0);
        let mut command = describe(pid, "cmdline");
        if command.is_empty() {
            command = io::join(&[b"[", name, b"]"]);
        }
        command.iter_mut().filter(|byte| byte.is_ascii_control()).for_each(|byte| *byte = b' ');
        let columns = bytes!("{pid:5} {:>3} {} {rss_kib:6} ", ascii(nice), ascii(state));
        io::print(&[&columns, command.trim_ascii_end(), b"\n"]);
    }
    Ok(())
}

pub fn kill(args: Args) -> Outcome {
    let (name, targets): (&[u8], _) = match args {
        [b"-l"] => {
            println!("{SIGNAL_NAMES}");
            return Ok(());
        }
        [b"--", ..] => (b"TERM", args),
        [b"-s", name, rest @ ..] => (name, rest),
        [[b'-', name @ ..], rest @ ..] => (name, rest),
        _ => (b"TERM", args),
    };
    let signal = parse_signal(name).ok_or_else(|| fail(name, "unknown signal"))?;
    let ([b"--", targets @ ..] | targets) = targets;
    each(targets, &mut |target| {
        let pid = number::signed(target).ok_or_else(|| fail(target, "invalid number"))?;
        signal::send(pid, signal).about(target)
    })
}

fn parse_signal(given: &[u8]) -> Option<Signal> {
    if let Some(number) = number::decimal(given) {
        return number.try_into().ok().map(Signal);
    }
    let given = given.to_ascii_uppercase();
    let name = given.strip_prefix(b"SIG").unwrap_or(&given);
    let index = words(SIGNAL_NAMES.as_bytes()).iter().position(|known| *known == name)?;
    Some(Signal(index as u8 + 1))
}

pub fn nice(args: Args) -> Outcome {
    let options = Options::parse(args, "+n:")?;
    if args.is_empty() {
        println!("{}", process::niceness());
        return Ok(());
    } else if options.operands.is_empty() {
        return Err(usage());
    }
    let given = options.value(b'n').unwrap_or(b"10");
    let increment = number::signed(given).ok_or_else(|| fail(given, "invalid number"))?;
    // As with other systems' `nice`, the program still runs if its niceness is refused.
    let _ = process::set_niceness(process::niceness().saturating_add(increment)).about(given);
    Err(exec(options.operands))
}

/// Becomes the program, or else gives the exit status that a shell would.
pub fn exec(command: Args) -> Failed {
    let errno = process::exec(command);
    Failed::with(if errno == Errno::NOENT { 127 } else { 126 }).because(command[0], &errno)
}
