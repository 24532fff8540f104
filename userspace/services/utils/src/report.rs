//! Telling the user what went wrong, as in `cp: /a/b: No such file or directory`.

use crate::table::{UTILITIES, Utility};
use core::fmt::Display;
use core::sync::atomic::{AtomicU8, AtomicUsize, Ordering::Relaxed};
use vehicle_daemon::Fatal;
use vehicle_sys::{Errno, bytes, io};

/// A failure that has been reported already. The exit status that it calls for is kept aside,
/// because an empty error type makes every `?` in the program smaller.
#[derive(Debug, PartialEq, Eq)]
pub struct Failed(());

pub type Outcome<T = ()> = Result<T, Failed>;

static STATUS: AtomicU8 = AtomicU8::new(1);
static SPEAKER: AtomicUsize = AtomicUsize::new(0);

/// Chooses the entry of [`UTILITIES`] in whose name errors are reported.
pub fn speak_as(index: usize) {
    SPEAKER.store(index, Relaxed);
}

fn speaker() -> &'static Utility {
    &UTILITIES[SPEAKER.load(Relaxed)]
}

/// Writes one line to standard error. If that fails there is nowhere left to say so.
pub fn warn(subject: &[u8], why: &dyn Display) {
    let line = io::join(&[speaker().name().as_bytes(), b": ", subject, &bytes!(": {why}\n")]);
    let _ = io::STDERR.write_all(&line);
}

impl Failed {
    pub fn with(status: u8) -> Self {
        STATUS.store(status, Relaxed);
        Self(())
    }

    pub fn status(self) -> u8 {
        STATUS.load(Relaxed)
    }

    pub fn because(self, subject: &[u8], why: &dyn Display) -> Self {
        warn(subject, why);
        self
    }
}

#[inline(never)]
pub fn fail(subject: &[u8], why: &str) -> Failed {
    Failed::with(1).because(subject, &why)
}

#[inline(never)]
pub fn fail_with(subject: &[u8], errno: Errno) -> Failed {
    Failed::with(1).because(subject, &errno)
}

pub fn usage() -> Failed {
    let _ = io::STDERR.write_all(&bytes!("usage: {}\n", speaker().usage));
    Failed::with(2)
}

pub trait Context<T> {
    /// Reports an error as being about `subject`.
    fn about(self, subject: &[u8]) -> Outcome<T>;
}

impl<T> Context<T> for vehicle_sys::Result<T> {
    fn about(self, subject: &[u8]) -> Outcome<T> {
        self.map_err(|errno| fail_with(subject, errno))
    }
}

pub trait Report<T> {
    /// Reports an error that already names its subject.
    fn reported(self) -> Outcome<T>;
}

impl<T> Report<T> for vehicle_daemon::Result<T> {
    fn reported(self) -> Outcome<T> {
        self.map_err(fail_as_worded)
    }
}

#[inline(never)]
fn fail_as_worded(Fatal(message): Fatal) -> Failed {
    let _ = io::STDERR.write_all(&io::join(&[speaker().name().as_bytes(), b": ", &message, b"\n"]));
    Failed::with(1)
}

/// Acts on every operand, even after one has failed. There must be at least one.
pub fn each(operands: &[&[u8]], action: &mut dyn FnMut(&[u8]) -> Outcome) -> Outcome {
    if operands.is_empty() {
        return Err(usage());
    }
    each_of(operands, action)
}

/// Acts on every name, even after one has failed.
pub fn each_of(names: &[impl AsRef<[u8]>], action: &mut dyn FnMut(&[u8]) -> Outcome) -> Outcome {
    let mut outcome = Ok(());
    for name in names {
        outcome = action(name.as_ref()).and(outcome);
    }
    outcome
}
