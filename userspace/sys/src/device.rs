//! Disks and the watchdog.

use crate::Result;
use crate::io::Fd;
use linux_raw_sys::ioctl::{BLKFLSBUF, WDIOC_SETTIMEOUT};

/// Makes the kernel forget what it has cached of a disk, so that a read reaches the medium.
pub fn drop_cache(disk: &Fd) -> Result<()> {
    // SAFETY: No memory is passed.
    unsafe { syscall!(ioctl, disk.0, BLKFLSBUF, 0) }.map(drop)
}

pub fn set_watchdog_timeout(watchdog: &Fd, mut seconds: u32) -> Result<()> {
    // SAFETY: The kernel reads and writes one 32-bit number.
    unsafe { syscall!(ioctl, watchdog.0, WDIOC_SETTIMEOUT, &raw mut seconds) }.map(drop)
}
