//! Starting and signalling a client's command.

use vehicle_sys::io::{self, Fd, STDERR, STDIN, STDOUT};
use vehicle_sys::process::{self, Pid};
use vehicle_sys::signal::{self, Signal};
use vehicle_sys::{Errno, Result};

/// An operator's command must not take time from the control loop.
const NICENESS: i32 = 10;

/// A running shell, and the server's ends of its pipes, which never block.
pub struct Command {
    pub pid: Pid,
    pub input: Fd,
    pub output: Fd,
    /// This is at its end from the start if standard error goes with the output.
    pub errors: Fd,
}

pub fn start(text: &[u8], separate_errors: bool) -> Result<Command> {
    let ((stdin, input), (output, stdout), (errors, stderr)) =
        (io::pipe()?, io::pipe()?, io::pipe()?);
    for end in [&input, &output, &errors] {
        end.set_blocking(false)?;
    }
    let mut ends = Some([stdin, stdout, stderr]);
    let pid = process::fork(&mut || {
        if let Some(ends) = ends.take() {
            let errno = prepare(ends, separate_errors).err().unwrap_or_else(|| exec_shell(text));
            vehicle_daemon::say("rshd", &vehicle_sys::bytes!("/bin/sh: {errno}"));
        }
        127
    })?;
    Ok(Command { pid, input, output, errors })
}

fn prepare([stdin, stdout, stderr]: [Fd; 3], separate_errors: bool) -> Result<()> {
    stderr.replace(&[&STDERR])?;
    let streams = [&STDOUT, &STDERR];
    stdout.replace(if separate_errors { &streams[..1] } else { &streams })?;
    stdin.replace(&[&STDIN])?;
    process::new_session()?;
    signal::reset();
    process::set_niceness(process::niceness().max(NICENESS))
}

fn exec_shell(text: &[u8]) -> Errno {
    process::exec_with_path(b"/bin/sh", &[b"sh", b"-c", text], b"PATH=/bin:/sbin")
}

/// Signals the shell's process group, or the shell alone if it is too young to have made one.
pub fn signal_group(pid: Pid, signal: Signal) {
    let _ = signal::send(-pid, signal).or_else(|_| signal::send(pid, signal));
}
