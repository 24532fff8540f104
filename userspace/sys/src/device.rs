//! Disks and the watchdog.

use crate::Result;
use crate::call::{c_string, until_nul};
use crate::io::Fd;
use alloc::vec::Vec;
use linux_raw_sys::general::{AT_FDCWD, O_CLOEXEC, O_EXCL, O_LARGEFILE, O_WRONLY};
use linux_raw_sys::ioctl::{BLKFLSBUF, WDIOC_GETBOOTSTATUS, WDIOC_GETSUPPORT, WDIOC_SETTIMEOUT};

/// Makes the kernel forget what it has cached of a disk, so that a read reaches the medium.
pub fn drop_cache(disk: &Fd) -> Result<()> {
    // SAFETY: No memory is passed.
    unsafe { syscall!(ioctl, disk.0, BLKFLSBUF, 0) }.map(drop)
}

/// Opens a disk for writing. The error is `BUSY` while a file system on it is in use.
pub fn open_unused(path: &[u8]) -> Result<Fd> {
    let (path, flags) = (c_string(path)?, O_WRONLY | O_EXCL | O_LARGEFILE | O_CLOEXEC);
    // SAFETY: The path ends in NUL.
    unsafe { syscall!(openat, AT_FDCWD, path.as_ptr(), flags, 0) }.map(Fd)
}

/// What the watchdog's driver calls it.
pub fn watchdog_name(watchdog: &Fd) -> Result<Vec<u8>> {
    let mut info = [0u8; 40];
    // SAFETY: The kernel writes two 32-bit numbers, and a name of 32 bytes.
    unsafe { syscall!(ioctl, watchdog.0, WDIOC_GETSUPPORT, &raw mut info) }?;
    Ok(until_nul(&info[8..]).into())
}

/// Whether the watchdog says that it caused the last restart. Not all can tell.
pub fn watchdog_has_fired(watchdog: &Fd) -> bool {
    const CARD_RESET: u32 = 0x20;
    let mut flags = 0u32;
    // SAFETY: The kernel writes one 32-bit number.
    let _ = unsafe { syscall!(ioctl, watchdog.0, WDIOC_GETBOOTSTATUS, &raw mut flags) };
    flags & CARD_RESET != 0
}

pub fn set_watchdog_timeout(watchdog: &Fd, mut seconds: u32) -> Result<()> {
    // SAFETY: The kernel reads and writes one 32-bit number.
    unsafe { syscall!(ioctl, watchdog.0, WDIOC_SETTIMEOUT, &raw mut seconds) }.map(drop)
}
