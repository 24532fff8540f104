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

/// The size of a disk or a partition in bytes.
pub fn size(disk: &Fd) -> Result<u64> {
    let mut bytes = 0u64;
    // SAFETY: The kernel writes one 64-bit number.
    unsafe { syscall!(ioctl, disk.0, linux_raw_sys::ioctl::BLKGETSIZE64, &raw mut bytes) }?;
    Ok(bytes)
}

/// Tells the kernel a partition's new length. It may be in use, and must start where it did.
pub fn resize_partition(disk: &Fd, number: u32, start_bytes: u64, length_bytes: u64) -> Result<()> {
    const BLKPG: u32 = 0x1269;
    const RESIZE: u32 = 3;
    #[repr(C)]
    struct Partition {
        start_bytes: u64,
        length_bytes: u64,
        number: u32,
        names: [u8; 128],
    }
    #[repr(C)]
    struct Request {
        operation: u32,
        flags: u32,
        length: u32,
        partition: *const Partition,
    }
    let partition = Partition { start_bytes, length_bytes, number, names: [0; _] };
    let length = size_of::<Partition>() as u32;
    let request = Request { operation: RESIZE, flags: 0, length, partition: &raw const partition };
    // SAFETY: These are a `blkpg_ioctl_arg` and the `blkpg_partition` that it points to.
    unsafe { syscall!(ioctl, disk.0, BLKPG, &raw const request) }.map(drop)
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
