//! The calls that count seconds in a word: all that 64-bit processors need, and all that Linux
//! 2.6.30 has on i386.

use super::{STAT_AT, STAT_OPEN, Stat};
use crate::Result;
use linux_raw_sys::general::AT_FDCWD;
use syscalls::Sysno;

pub use linux_raw_sys::net::{SIOCGSTAMPNS_OLD as LAST_STAMP, SO_TIMESTAMP_OLD as STAMP_ALL};

/// A field of the kernel's `timespec`, `timeval` and `timex`.
pub type TimeWord = usize;
pub type SignedTimeWord = isize;

pub const GET_CLOCK: Sysno = Sysno::clock_gettime;
pub const SET_CLOCK: Sysno = Sysno::clock_settime;
pub const POLL: Sysno = Sysno::ppoll;
pub const TAKE_SIGNAL: Sysno = Sysno::rt_sigtimedwait;
pub const SET_FILE_TIMES: Sysno = Sysno::utimensat;

/// `request` is a `timex`.
#[inline(always)]
pub fn adjust_clock(request: &mut [TimeWord; 32]) -> Result<usize> {
    // SAFETY: The kernel reads and writes one timex, which has 32 words at most.
    unsafe { syscall!(adjtimex, &raw mut *request) }
}

/// If a signal ends the sleep, `left` holds the rest of it.
#[inline(always)]
pub fn sleep(left: &mut [TimeWord; 2]) -> Result<usize> {
    let left = &raw mut *left;
    // SAFETY: The kernel reads and writes one timespec.
    unsafe { syscall!(nanosleep, left, left) }
}

/// # Safety
/// `path` must point to a string that ends in NUL.
#[inline(always)]
pub unsafe fn stat_at(path: *const u8, into: &mut Stat, flags: u32) -> Result<usize> {
    // SAFETY: The caller vouches for the path, and the structure is the one that this call fills.
    unsafe { syscall!(STAT_AT, AT_FDCWD, path, &raw mut *into, flags) }
}

#[inline(always)]
pub fn stat_open(file: usize, into: &mut Stat) -> Result<usize> {
    // SAFETY: The structure is the one that this call fills.
    unsafe { syscall!(STAT_OPEN, file, &raw mut *into) }
}
