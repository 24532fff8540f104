//! The calls that count seconds in 64 bits on a 32-bit processor. They came with Linux 5.1.

use crate::Result;
use linux_raw_sys::general::{
    AT_EMPTY_PATH, AT_FDCWD, CLOCK_MONOTONIC, CLOCK_REALTIME, STATX_BASIC_STATS, statx as Statx,
};
use syscalls::Sysno;

pub use linux_raw_sys::ioctl::SIOCGSTAMPNS_NEW as LAST_STAMP;
pub use linux_raw_sys::net::SO_TIMESTAMP_NEW as STAMP_ALL;

/// A field of the kernel's `timespec`, `timeval` and `timex`.
pub type TimeWord = u64;
pub type SignedTimeWord = i64;

pub const GET_CLOCK: Sysno = Sysno::clock_gettime64;
pub const SET_CLOCK: Sysno = Sysno::clock_settime64;
pub const POLL: Sysno = Sysno::ppoll_time64;
pub const TAKE_SIGNAL: Sysno = Sysno::rt_sigtimedwait_time64;
pub const SET_FILE_TIMES: Sysno = Sysno::utimensat_time64;

/// `request` is a `timex`.
pub fn adjust_clock(request: &mut [TimeWord; 32]) -> Result<usize> {
    // SAFETY: The kernel reads and writes one timex, which has 26 such words.
    unsafe { syscall!(clock_adjtime64, CLOCK_REALTIME, &raw mut *request) }
}

/// If a signal ends the sleep, `left` holds the rest of it.
pub fn sleep(left: &mut [TimeWord; 2]) -> Result<usize> {
    let left = &raw mut *left;
    // SAFETY: The kernel reads and writes one timespec.
    unsafe { syscall!(clock_nanosleep_time64, CLOCK_MONOTONIC, 0, left, left) }
}

/// What `statx` tells, under the names that `stat` has for it. No `stat` here has wide times.
pub struct Stat {
    pub st_dev: u32,
    pub st_ino: u64,
    pub st_mode: u16,
    pub st_nlink: u32,
    pub st_uid: u32,
    pub st_gid: u32,
    pub st_rdev: u32,
    pub st_size: u64,
    pub st_blocks: u64,
    pub st_atime: i64,
    pub st_atime_nsec: u32,
    pub st_mtime: i64,
    pub st_mtime_nsec: u32,
}

/// # Safety
/// `path` must point to a string that ends in NUL.
pub unsafe fn stat_at(path: *const u8, into: &mut Stat, flags: u32) -> Result<usize> {
    // SAFETY: The caller vouches for the path.
    unsafe { stat_from(AT_FDCWD as usize, path, into, flags) }
}

pub fn stat_open(file: usize, into: &mut Stat) -> Result<usize> {
    // SAFETY: The path ends in NUL.
    unsafe { stat_from(file, c"".as_ptr().cast(), into, AT_EMPTY_PATH) }
}

/// # Safety
/// `path` must point to a string that ends in NUL.
unsafe fn stat_from(start: usize, path: *const u8, into: &mut Stat, flags: u32) -> Result<usize> {
    // SAFETY: The caller vouches for the path. The structure is all integers, and is the one that
    // this call fills.
    let raw = unsafe {
        let mut raw: Statx = core::mem::zeroed();
        syscall!(statx, start, path, flags, STATX_BASIC_STATS, &raw mut raw)?;
        raw
    };
    let device = |major: u32, minor: u32| (minor & 0xff) | major << 8 | (minor & !0xff) << 12;
    *into = Stat {
        st_dev: device(raw.stx_dev_major, raw.stx_dev_minor),
        st_ino: raw.stx_ino,
        st_mode: raw.stx_mode,
        st_nlink: raw.stx_nlink,
        st_uid: raw.stx_uid,
        st_gid: raw.stx_gid,
        st_rdev: device(raw.stx_rdev_major, raw.stx_rdev_minor),
        st_size: raw.stx_size,
        st_blocks: raw.stx_blocks,
        st_atime: raw.stx_atime.tv_sec,
        st_atime_nsec: raw.stx_atime.tv_nsec,
        st_mtime: raw.stx_mtime.tv_sec,
        st_mtime_nsec: raw.stx_mtime.tv_nsec,
    };
    Ok(0)
}
