//! Waiting for files to be ready.

use crate::io::Fd;
use crate::{Errno, Result, arch, time};
use core::time::Duration;
use linux_raw_sys::general::{POLLIN, POLLOUT, pollfd};

/// Waits until a read would not block, and returns false if the timeout comes first.
pub fn readable(file: &Fd, timeout: Duration) -> Result<bool> {
    let mut watches = [Watch::read(file)];
    wait(&mut watches, timeout).map(|()| watches[0].is_readable())
}

/// A file and what is awaited of it, in the kernel's own layout.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Watch(pollfd);

impl Watch {
    /// Holds a place in a list, and is never ready.
    pub const NONE: Self = Self(pollfd { fd: -1, events: 0, revents: 0 });

    /// An error or a hang-up is reported whatever is awaited.
    pub fn new(file: &Fd, read: bool, write: bool) -> Self {
        let events = (u32::from(read) * POLLIN) | (u32::from(write) * POLLOUT);
        Self(pollfd { fd: file.0 as i32, events: events as i16, revents: 0 })
    }

    pub fn read(file: &Fd) -> Self {
        Self::new(file, true, false)
    }

    /// Whether a read will give data, the end or an error.
    pub fn is_readable(self) -> bool {
        self.0.revents as u32 & !POLLOUT != 0
    }

    /// Whether a write will take data or give an error.
    pub fn is_writable(self) -> bool {
        self.0.revents as u32 & !POLLIN != 0
    }
}

/// Waits until one of the files is ready, or the timeout has passed.
pub fn wait(watches: &mut [Watch], timeout: Duration) -> Result<()> {
    let mut timeout = time::to_timeout(timeout);
    let (first, count) = (watches.as_mut_ptr(), watches.len());
    // SAFETY: The kernel reads and writes the given number of entries and one timespec, and gets
    // no signal mask.
    match unsafe { syscall!(arch::POLL, first, count, &raw mut timeout, 0, 0) } {
        Ok(_) | Err(Errno::INTR) => Ok(()),
        Err(errno) => Err(errno),
    }
}
