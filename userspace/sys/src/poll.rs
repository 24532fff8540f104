//! Waiting for input.

use crate::io::Fd;
use crate::{Result, time};
use core::time::Duration;
use linux_raw_sys::general::{POLLIN, pollfd};

/// Waits until a read would not block, and returns false if the timeout comes first.
pub fn readable(file: &Fd, timeout: Duration) -> Result<bool> {
    let mut entry = pollfd { fd: file.0 as i32, events: POLLIN as i16, revents: 0 };
    let mut timeout = time::to_timeout(timeout);
    // SAFETY: The kernel reads and writes one entry and one timespec, and gets no signal mask.
    Ok(unsafe { syscall!(ppoll, &raw mut entry, 1, &raw mut timeout, 0, 0) }? > 0)
}
