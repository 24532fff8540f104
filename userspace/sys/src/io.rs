//! File descriptors and printing.

use crate::{Errno, Result};
use alloc::vec::Vec;
use core::fmt;
use core::mem::ManuallyDrop;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use linux_raw_sys::general::{
    F_DUPFD, F_GETLK, F_SETFL, F_SETLK, F_UNLCK, F_WRLCK, O_CLOEXEC, O_NONBLOCK, SEEK_SET, flock,
};

/// An open file, socket or pipe. It is closed when dropped, and on `exec`.
pub struct Fd(pub(crate) usize);

pub static STDIN: Fd = Fd(0);
pub static STDOUT: Fd = Fd(1);
pub static STDERR: Fd = Fd(2);

impl Fd {
    /// Reads what there is. Zero means the end.
    pub fn read(&self, buffer: &mut [u8]) -> Result<usize> {
        // SAFETY: The kernel writes no more than the buffer's length.
        unsafe { syscall!(read, self.0, buffer.as_mut_ptr(), buffer.len()) }
    }

    pub fn read_to_end(&self) -> Result<Vec<u8>> {
        let (mut all, mut buffer) = (Vec::new(), [0; 1024]);
        loop {
            match self.read(&mut buffer)? {
                0 => return Ok(all),
                count => all.extend_from_slice(&buffer[..count]),
            }
        }
    }

    pub fn write_all(&self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            match self.write(bytes) {
                Ok(0) => return Err(Errno::IO),
                Ok(count) => bytes = &bytes[count..],
                Err(Errno::INTR) => {}
                Err(errno) => return Err(errno),
            }
        }
        Ok(())
    }

    /// Writes what fits, and gives how much that was.
    pub fn write(&self, bytes: &[u8]) -> Result<usize> {
        // SAFETY: The kernel reads no more than the slice's length.
        unsafe { syscall!(write, self.0, bytes.as_ptr(), bytes.len()) }
    }

    /// How many bytes wait in a pipe.
    pub fn unread_bytes(&self) -> Result<usize> {
        let mut count = 0u32;
        // SAFETY: The kernel writes one 32-bit number.
        unsafe { syscall!(ioctl, self.0, linux_raw_sys::ioctl::FIONREAD, &raw mut count) }?;
        Ok(count as usize)
    }

    /// Whether reads and writes wait, or fail with `AGAIN`. Copies of the descriptor share this.
    pub fn set_blocking(&self, blocking: bool) -> Result<()> {
        // SAFETY: No memory is passed.
        unsafe { syscall!(fcntl, self.0, F_SETFL, if blocking { 0 } else { O_NONBLOCK }) }.map(drop)
    }

    /// Makes reads fail with `AGAIN` rather than wait, and has the kernel send this process the
    /// signal `IO` when there is more. Block that first, since it would end the process.
    pub fn signal_when_readable(&self) -> Result<()> {
        use linux_raw_sys::general::{F_SETOWN, FASYNC};
        // SAFETY: No memory is passed.
        unsafe {
            syscall!(fcntl, self.0, F_SETOWN, crate::process::id())?;
            syscall!(fcntl, self.0, F_SETFL, O_NONBLOCK | FASYNC).map(drop)
        }
    }

    /// Moves to an offset from the start of the file.
    pub fn seek(&self, offset: u64) -> Result<()> {
        crate::arch::seek(self.0, offset).map(drop)
    }

    pub fn rewind(&self) -> Result<()> {
        self.seek(0)
    }

    /// Waits until the file's data is on its disk.
    pub fn sync(&self) -> Result<()> {
        // SAFETY: No memory is passed.
        unsafe { syscall!(fsync, self.0) }.map(drop)
    }

    /// Locks the file until this process ends or closes any descriptor for it. Children do not
    /// inherit the lock. The error is `AGAIN` if another process holds it.
    pub fn try_lock(&self) -> Result<()> {
        self.lock_request(F_SETLK).map(drop)
    }

    /// The other process, if any, that has the file locked.
    pub fn lock_holder(&self) -> Result<Option<crate::process::Pid>> {
        let lock = self.lock_request(F_GETLK)?;
        Ok((lock.l_type != F_UNLCK as i16).then_some(lock.l_pid))
    }

    fn lock_request(&self, request: u32) -> Result<flock> {
        let mut lock = flock {
            l_type: F_WRLCK as i16,
            l_whence: SEEK_SET as i16,
            l_start: 0,
            l_len: 0,
            l_pid: 0,
        };
        // SAFETY: Both lock requests take this structure.
        unsafe { syscall!(fcntl, self.0, request, &raw mut lock) }?;
        Ok(lock)
    }

    /// Makes this file each of the given standard streams, which stay open on `exec`.
    pub fn replace(self, streams: &[&'static Fd]) -> Result<()> {
        // The file may have been given the number of a stream that was closed, so it is first
        // moved out of their way.
        // SAFETY: No memory is passed.
        let moved = Fd(unsafe { syscall!(fcntl, self.0, F_DUPFD, 3) }?);
        drop(self);
        for stream in streams {
            // SAFETY: No memory is passed, and the stream's number stays open.
            unsafe { syscall!(dup3, moved.0, stream.0, 0) }?;
        }
        Ok(())
    }

    /// Closes the file and reports a write that failed late, which dropping it would hide.
    pub fn close(self) -> Result<()> {
        // SAFETY: The descriptor is owned, and is not dropped afterwards.
        unsafe { syscall!(close, ManuallyDrop::new(self).0) }.map(drop)
    }
}

impl Drop for Fd {
    fn drop(&mut self) {
        let _ = Fd(self.0).close();
    }
}

/// The reading and the writing end of a new pipe.
pub fn pipe() -> Result<(Fd, Fd)> {
    let mut ends = [0u32; 2];
    // SAFETY: The kernel writes two 32-bit numbers.
    unsafe { syscall!(pipe2, ends.as_mut_ptr(), O_CLOEXEC) }?;
    Ok((Fd(ends[0] as usize), Fd(ends[1] as usize)))
}

/// Closes what a shell may have left open beside the standard streams, so that a long-lived
/// process keeps no pipe or disk busy. Call it before opening anything.
pub fn close_inherited() {
    const USUAL_LIMIT: usize = 1024;
    (3..USUAL_LIMIT).for_each(|number| drop(Fd(number)));
}

/// Opens /dev/null as each standard stream that is closed, as all are on a machine with no
/// console. Otherwise the next file to be opened would get the program's messages.
pub fn fill_standard_streams() {
    while let Ok(null) = crate::fs::open(b"/dev/null", crate::fs::Access::ReadWrite)
        && null.0 <= STDERR.0
    {
        let null = ManuallyDrop::new(null);
        // SAFETY: No memory is passed. This keeps the stream open on `exec`.
        let _ = unsafe { syscall!(fcntl, null.0, linux_raw_sys::general::F_SETFD, 0) };
    }
}

/// Puts byte strings end to end.
pub fn join(parts: &[&[u8]]) -> Vec<u8> {
    let mut joined = Vec::new();
    for part in parts {
        joined.extend_from_slice(part);
    }
    joined
}

/// Formats onto the end of a byte string.
pub fn append(bytes: &mut Vec<u8>, text: fmt::Arguments) {
    struct Appender<'a>(&'a mut Vec<u8>);
    impl fmt::Write for Appender<'_> {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            self.0.extend_from_slice(text.as_bytes());
            Ok(())
        }
    }
    let _ = fmt::write(&mut Appender(bytes), text);
}

static PRINT_ERROR: AtomicU32 = AtomicU32::new(0);

/// Writes the parts to standard output at once, so that lines of several programs do not mix.
/// A failure does not stop the program, which must outlive its terminal; see [`print_error`].
pub fn print(parts: &[&[u8]]) {
    if let Err(errno) = STDOUT.write_all(&join(parts)) {
        PRINT_ERROR.store(errno.0.get(), Relaxed);
    }
}

/// Why printing to standard output last failed, if it ever did.
pub fn print_error() -> Option<Errno> {
    PRINT_ERROR.load(Relaxed).try_into().ok().map(Errno)
}

#[doc(hidden)]
pub fn print_formatted(text: fmt::Arguments, end: &[u8]) {
    print(&[&format(text), end]);
}

/// Like `format!`, but makes a `Vec<u8>`.
#[macro_export]
macro_rules! bytes {
    ($($format:tt)*) => { $crate::io::format(format_args!($($format)*)) };
}

#[doc(hidden)]
pub fn format(text: fmt::Arguments) -> Vec<u8> {
    let mut bytes = Vec::new();
    append(&mut bytes, text);
    bytes
}

/// Formats to standard output, in one write.
#[macro_export]
macro_rules! print {
    ($($format:tt)*) => { $crate::io::print_formatted(format_args!($($format)*), b"") };
}

/// Formats a line to standard output, in one write.
#[macro_export]
macro_rules! println {
    ($($format:tt)*) => { $crate::io::print_formatted(format_args!($($format)*), b"\n") };
}
