//! Signals. There are no handlers: a program blocks a signal and takes it when it is ready to.

use crate::process::Pid;
use crate::{Errno, Result, arch, time};
use core::time::Duration;
use linux_raw_sys::general::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signal(pub u8);

impl Signal {
    pub const HUP: Self = Self(SIGHUP as u8);
    pub const INT: Self = Self(SIGINT as u8);
    pub const KILL: Self = Self(SIGKILL as u8);
    pub const PIPE: Self = Self(SIGPIPE as u8);
    pub const TERM: Self = Self(SIGTERM as u8);
    pub const CHLD: Self = Self(SIGCHLD as u8);
    pub const CONT: Self = Self(SIGCONT as u8);
    pub const IO: Self = Self(SIGIO as u8);
}

/// A set of signals, as the kernel stores it.
#[derive(Clone, Copy)]
pub struct Set(u64);

impl Set {
    pub const ALL: Self = Self(u64::MAX);

    pub const fn of(signal: Signal) -> Self {
        Self(1 << (signal.0 - 1))
    }

    pub const fn and(self, signal: Signal) -> Self {
        Self(self.0 | Self::of(signal).0)
    }
}

/// Signals a process, a group (its number negated), or all but init and the caller (-1).
pub fn send(target: Pid, signal: Signal) -> Result<()> {
    // SAFETY: No memory is passed.
    unsafe { syscall!(kill, target, signal.0) }.map(drop)
}

/// Holds back exactly these signals until they are taken.
pub fn block(set: Set) {
    // SAFETY: The kernel reads one set of the given size.
    let _ = unsafe { syscall!(rt_sigprocmask, SIG_SETMASK, &raw const set.0, 0, size_of::<Set>()) };
}

/// Takes one of these blocked signals, the lowest first, or `None` after the timeout.
pub fn take(set: Set, timeout: Duration) -> Option<Signal> {
    let timeout = time::to_timeout(timeout);
    loop {
        // SAFETY: The kernel reads one set of the given size and one timespec.
        let taken = unsafe {
            syscall!(arch::TAKE_SIGNAL, &raw const set.0, 0, &raw const timeout, size_of::<Set>())
        };
        if taken != Err(Errno::INTR) {
            return taken.ok().map(|number| Signal(number as u8));
        }
    }
}

/// Gives a signal its default effect.
pub(crate) fn restore(signal: Signal) {
    let action = [0u8; size_of::<kernel_sigaction>()];
    // SAFETY: An action of all zeros is the default one, and names no handler.
    let _ = unsafe { syscall!(rt_sigaction, signal.0, action.as_ptr(), 0, size_of::<Set>()) };
}

/// Undoes all blocking and ignoring, both of which a new program would inherit.
pub fn reset() {
    (1..32).for_each(|number| restore(Signal(number)));
    block(Set(0));
}

/// Has the kernel send this process a signal when its parent ends.
pub fn on_parent_death(signal: Signal) {
    // SAFETY: No memory is passed.
    let _ = unsafe { syscall!(prctl, linux_raw_sys::prctl::PR_SET_PDEATHSIG, signal.0) };
}
