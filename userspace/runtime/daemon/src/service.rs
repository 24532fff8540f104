//! A service's state file: one line of numbers, and three about the program's last exit.
//!
//! The supervisor has it locked for as long as it lives. The kernel drops the lock however the
//! supervisor ends, and names its holder, so a stale file can never cause a signal to the wrong
//! process.

use crate::procfs::{lines, words};
use crate::system_log::harmless;
use crate::{About, Result, fail, parse_number};
use alloc::vec::Vec;
use core::fmt;
use core::time::Duration;
use vehicle_sys::fs::{self, Access};
use vehicle_sys::io::{self, Fd};
use vehicle_sys::process::Pid;
use vehicle_sys::signal::{self, Signal};
use vehicle_sys::{Errno, bytes, env, time};

/// How long a program has between TERM and KILL.
pub const STOP_GRACE: Duration = Duration::from_secs(3);
pub const POLL_PERIOD: Duration = Duration::from_millis(20);

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Phase {
    #[default]
    Unknown,
    Running,
    /// The program has ended, and will be started again.
    Restarting,
    Stopped,
    /// The supervisor died without being asked to.
    Abandoned,
}

#[derive(Clone, Copy, Default)]
pub struct State {
    pub phase: Phase,
    pub pid: Pid,
    pub niceness: i32,
    pub restarts: u32,
    /// When the program last started, on the monotonic clock.
    pub started: Duration,
}

/// A service that keeps failing.
#[non_exhaustive]
pub struct Failure {
    pub name: Vec<u8>,
    pub restarts: u32,
    /// Such as `exited with status 3`.
    pub last_exit: Vec<u8>,
    /// What it printed last before that, if anything.
    pub last_line: Vec<u8>,
}

pub(crate) fn chosen_folder() -> Option<&'static [u8]> {
    env::var(b"SERVICE_DIR").filter(|folder| !folder.is_empty())
}

fn folder() -> &'static [u8] {
    chosen_folder().unwrap_or(b"/run/services")
}

fn file_path(name: &[u8]) -> Result<Vec<u8>> {
    let allowed = |byte: &u8| byte.is_ascii_graphic() && *byte != b'/';
    if matches!(name, [] | [b'.', ..]) || !name.iter().all(allowed) {
        return Err(fail(name, "invalid service name"));
    }
    Ok(io::join(&[folder(), b"/", name]))
}

/// Every service that was ever started.
pub fn names() -> Result<Vec<Vec<u8>>> {
    match fs::list(folder()) {
        Err(Errno::NOENT) => Ok(Vec::new()),
        names => names.about(folder()),
    }
}

/// Opens and locks a service's file, which only one process can do at a time.
pub fn claim(name: &[u8]) -> Result<Fd> {
    let path = file_path(name)?;
    fs::create_folders(folder()).about(folder())?;
    let file = fs::open(&path, Access::Update).about(&path)?;
    match file.try_lock() {
        Err(Errno::AGAIN | Errno::ACCES) => Err(fail(name, "already supervised")),
        locked => locked.about(&path).map(|()| file),
    }
}

/// A service's state, and its supervisor if it has one.
pub fn read(name: &[u8]) -> Result<(State, Option<Pid>)> {
    let path = file_path(name)?;
    let file = match fs::open(&path, Access::Read) {
        Err(Errno::NOENT) => return Ok((State::default(), None)),
        file => file.about(&path)?,
    };
    // The lock is looked at first, so that a supervisor seen to be gone has had its last word.
    let supervisor = file.lock_holder().about(&path)?;
    let line = file.read_to_end().about(&path)?;
    let mut state =
        State::parse(&line).unwrap_or(State { phase: Phase::Restarting, ..State::default() });
    if supervisor.is_none() && state.phase != Phase::Stopped {
        state.phase = Phase::Abandoned;
    }
    Ok((state, supervisor))
}

/// Whether the service was ever started.
pub fn is_known(name: &[u8]) -> Result<bool> {
    read(name).map(|(state, _)| state.phase != Phase::Unknown)
}

/// The services that keep failing, and those that have lost their supervisor.
pub fn failures() -> Vec<Failure> {
    let mut found = Vec::new();
    for name in names().unwrap_or_default() {
        if let Some(failure) = failure(name) {
            found.push(failure);
        }
    }
    found
}

fn failure(name: Vec<u8>) -> Option<Failure> {
    let (State { phase, restarts, .. }, _) = read(&name).ok()?;
    let text = fs::read(&file_path(&name).ok()?).ok()?;
    let now_s = time::monotonic().as_secs();
    let (last_exit, last_line): (&[u8], &[u8]) = match (phase, &lines(&text)[..]) {
        (Phase::Abandoned, [_, ..]) => (b"lost its supervisor", b""),
        (Phase::Running | Phase::Restarting, &[_, until_s, exit, [_, line @ ..], ..])
            if parse_number(until_s)? > now_s =>
        {
            (exit, line)
        }
        _ => return None,
    };
    Some(Failure { name, restarts, last_exit: last_exit.into(), last_line: last_line.into() })
}

/// One line of at most 300 bytes about the [`failures`], which is empty if there are none.
pub fn failing() -> Vec<u8> {
    const MAX_BYTES: usize = 300;
    let (failures, mut all) = (failures(), Vec::new());
    for Failure { name, restarts, last_exit, last_line } in &failures {
        let colon: &[u8] = if last_line.is_empty() { b"" } else { b": " };
        let restarts = bytes!(" (restarts {restarts})");
        let told = io::join(&[name, b" ", last_exit, &restarts, colon, last_line]);
        // Each gets an equal share, so that a long line hides no name.
        let share = (MAX_BYTES / failures.len()).saturating_sub(2);
        let semicolon: &[u8] = if all.is_empty() { b"" } else { b"; " };
        all = io::join(&[&all, semicolon, &harmless(&told, share)]);
    }
    all
}

/// Has the supervisor end its program, and returns when the supervisor has gone.
pub fn stop(name: &[u8]) -> Result<()> {
    let (state, supervisor) = read(name)?;
    if state.phase == Phase::Unknown {
        return Err(fail(name, "no such service"));
    }
    let Some(supervisor) = supervisor else {
        // Its supervisor is dead, so `service wait` would go on expecting it unless told otherwise.
        return State { phase: Phase::Stopped, ..state }.write(&claim(name)?).about(name);
    };
    signal::send(supervisor, Signal::TERM).about(name)?;
    let deadline = time::monotonic() + 3 * STOP_GRACE;
    while read(name)?.1 == Some(supervisor) {
        time::until(deadline).ok_or_else(|| fail(name, "does not stop"))?;
        time::sleep(POLL_PERIOD);
    }
    Ok(())
}

impl State {
    /// Overwrites the line in place and at one length, which works even when the RAM disk is full.
    pub fn write(&self, file: &Fd) -> vehicle_sys::Result<()> {
        let Self { phase, pid, niceness, restarts, started } = *self;
        let (seconds, nanoseconds) = (started.as_secs() as u32, started.subsec_nanos());
        let phase = phase as u32;
        file.rewind()?;
        file.write_all(&bytes!(
            "{phase} {pid:10} {niceness:3} {restarts:10} {seconds:10} {nanoseconds:9}\n"
        ))
    }

    /// Writes the state of a program that has just ended, with how it did and its last line.
    ///
    /// It counts as failing if this is not its first exit and came within an hour, and until it
    /// has run for a minute more than twice as long.
    pub fn write_exit(&self, file: &Fd, exit: &[u8], last_line: &[u8]) -> vehicle_sys::Result<()> {
        const MAX_LINE_BYTES: usize = 200;
        let (run_s, now_s) = (self.age().as_secs() as u32, time::monotonic().as_secs() as u32);
        let until_s = if self.restarts > 0 && run_s < 3600 { now_s + 2 * run_s + 60 } else { 0 };
        let last_line = harmless(last_line, MAX_LINE_BYTES);
        self.write(file)?;
        // What a longer record leaves behind this one is never read.
        file.write_all(&io::join(&[&bytes!("{until_s}\n"), exit, b"\n>", &last_line, b"\n"]))
    }

    fn parse(line: &[u8]) -> Option<Self> {
        let words = words(line);
        let field = |index: usize| {
            let (sign, digits) = match *words.get(index)? {
                [b'-', digits @ ..] => (-1, digits),
                digits => (1, digits),
            };
            Some(sign * i32::try_from(parse_number(digits)?).ok()?)
        };
        let phases = [Phase::Running, Phase::Restarting, Phase::Stopped];
        let phase = field(0)?;
        Some(Self {
            phase: phases.into_iter().find(|known| *known as i32 == phase)?,
            pid: field(1)?,
            niceness: field(2)?,
            restarts: field(3)? as u32,
            started: Duration::new(u64::from(field(4)? as u32), field(5)? as u32),
        })
    }

    /// How long ago the program last started.
    pub fn age(&self) -> Duration {
        time::monotonic().saturating_sub(self.started)
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.phase {
            Phase::Unknown => return f.write_str("down unknown"),
            Phase::Running => write!(f, "running pid {}", self.pid),
            Phase::Restarting => f.write_str("down restarting"),
            Phase::Stopped => f.write_str("down stopped"),
            Phase::Abandoned => f.write_str("down abandoned"),
        }?;
        write!(f, " nice {} restarts {}", self.niceness, self.restarts)
    }
}
