//! Starting, ending and waiting for processes.

use crate::io::join;
use crate::signal::Signal;
use crate::{Errno, Result, env};
use alloc::vec::Vec;
use linux_raw_sys::general::{PRIO_PROCESS, SIGCHLD, WNOHANG};

pub type Pid = i32;

/// How a process ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Exited(u8),
    Killed(Signal),
}

pub fn exit(status: u8) -> ! {
    loop {
        // SAFETY: No memory is passed.
        let _ = unsafe { syscall!(exit_group, status) };
    }
}

pub fn id() -> Pid {
    // SAFETY: No memory is passed.
    unsafe { syscall!(getpid) }.unwrap_or(0) as Pid
}

/// Runs `child` in a copy of this process, which exits with the status that it returns.
/// The copy has only the calling thread, so this is not for a test harness that has several.
pub fn fork(child: &mut dyn FnMut() -> u8) -> Result<Pid> {
    // SAFETY: With these arguments the call is a plain fork, which shares no memory.
    match unsafe { syscall!(clone, SIGCHLD, 0, 0, 0, 0) }? {
        0 => exit(child()),
        pid => Ok(pid as Pid),
    }
}

/// Becomes the program `args[0]`, sought in `PATH` unless it has a slash. Only failure returns.
pub fn exec(args: &[&[u8]]) -> Errno {
    let Some(&program) = args.first().filter(|program| !program.is_empty()) else {
        return Errno::NOENT;
    };
    let environment = crate::runtime::environment();
    if program.contains(&b'/') {
        return exec_file(program, args, &environment);
    }
    let folders = env::var(b"PATH").unwrap_or(b"/bin:/sbin:/usr/bin:/usr/sbin");
    let mut failure = Errno::NOENT;
    for folder in folders.split(|&byte| byte == b':') {
        let folder = if folder.is_empty() { b"." } else { folder };
        match exec_file(&join(&[folder, b"/", program]), args, &environment) {
            Errno::NOENT | Errno::NOTDIR => {}
            errno => failure = errno,
        }
    }
    failure
}

/// Becomes the program at `path`, with `search_path` (as in `PATH=/bin`) in place of the inherited
/// `PATH`. Only failure returns.
pub fn exec_with_path(path: &[u8], args: &[&[u8]], search_path: &'static [u8]) -> Errno {
    let mut environment = crate::runtime::environment();
    environment.retain(|entry| !entry.starts_with(b"PATH="));
    environment.push(search_path);
    exec_file(path, args, &environment)
}

fn exec_file(path: &[u8], args: &[&[u8]], environment: &[&[u8]]) -> Errno {
    let attempt = || {
        let path = crate::call::c_string(path)?;
        let (args, environment) = (CList::new(args)?, CList::new(environment)?);
        // SAFETY: Every string ends in NUL and both lists in a null pointer.
        unsafe {
            syscall!(execve, path.as_ptr(), args.pointers.as_ptr(), environment.pointers.as_ptr())
        }
    };
    attempt().err().unwrap_or(Errno::INVAL)
}

/// A list of strings as `execve` takes it.
struct CList {
    _strings: Vec<Vec<u8>>,
    pointers: Vec<*const u8>,
}

impl CList {
    fn new(texts: &[&[u8]]) -> Result<Self> {
        let (mut strings, mut pointers) = (Vec::new(), Vec::new());
        for text in texts {
            let string = crate::call::c_string(text)?;
            pointers.push(string.as_ptr());
            strings.push(string);
        }
        pointers.push(core::ptr::null());
        Ok(Self { _strings: strings, pointers })
    }
}

/// Collects a child if it has ended. The signal `CHLD` tells when to ask.
pub fn try_wait(child: Pid) -> Result<Option<Ending>> {
    let mut status = 0u32;
    // SAFETY: The kernel writes one 32-bit status, and gets no place for resource usage.
    let ended = unsafe { syscall!(wait4, child, &raw mut status, WNOHANG, 0) }? != 0;
    Ok(ended.then_some(match status as u8 & 0x7f {
        0 => Ending::Exited((status >> 8) as u8),
        number => Ending::Killed(Signal(number)),
    }))
}

/// Collects any one child that has ended.
pub fn collect_any() -> Option<Pid> {
    // SAFETY: The kernel gets no place for a status or for resource usage.
    let pid = unsafe { syscall!(wait4, usize::MAX, 0, WNOHANG, 0) }.ok()?;
    (pid != 0).then_some(pid as Pid)
}

/// Leads a new session, with no terminal. The leader of a process group cannot.
pub fn new_session() -> Result<()> {
    // SAFETY: No memory is passed.
    unsafe { syscall!(setsid) }.map(drop)
}

/// Makes a child, or this process if `pid` is 0, the leader of a new process group.
pub fn new_group(pid: Pid) -> Result<()> {
    // SAFETY: No memory is passed.
    unsafe { syscall!(setpgid, pid, 0) }.map(drop)
}

/// This process's niceness, from -20 (most urgent) to 19.
pub fn niceness() -> i32 {
    // SAFETY: No memory is passed.
    20 - unsafe { syscall!(getpriority, PRIO_PROCESS, 0) }.unwrap_or(20) as i32
}

pub fn set_niceness(niceness: i32) -> Result<()> {
    // SAFETY: No memory is passed.
    unsafe { syscall!(setpriority, PRIO_PROCESS, 0, niceness) }.map(drop)
}

/// Has this process run whenever it can, before all that have only a niceness.
pub fn run_before_others() -> Result<()> {
    let priority = 1u32;
    // SAFETY: The kernel reads one 32-bit priority.
    unsafe {
        syscall!(sched_setscheduler, 0, linux_raw_sys::general::SCHED_FIFO, &raw const priority)
    }
    .map(drop)
}
