//! Terminals.

use crate::Result;
use crate::fs::{self, Access};
use crate::io::Fd;
use linux_raw_sys::general::{CLOCAL, F_SETFL, termios};
use linux_raw_sys::ioctl::{TCGETS, TCSETS, TIOCGWINSZ, TIOCSCTTY};

/// Opens a terminal and makes it the controlling one of the caller, who must lead a session.
pub fn open_controlling(path: &[u8]) -> Result<Fd> {
    const EVEN_IF_TAKEN: usize = 1;
    let terminal = fs::open(path, Access::Terminal)?;
    // SAFETY: The settings are all integers, and are the structure that both requests take.
    // The other two calls pass no memory.
    unsafe {
        let mut settings: termios = core::mem::zeroed();
        syscall!(ioctl, terminal.0, TCGETS, &raw mut settings)?;
        // A console cable often has three wires, and so no carrier to wait for.
        settings.c_cflag |= CLOCAL;
        syscall!(ioctl, terminal.0, TCSETS, &raw const settings)?;
        syscall!(ioctl, terminal.0, TIOCSCTTY, EVEN_IF_TAKEN)?;
        syscall!(fcntl, terminal.0, F_SETFL, 0)?;
    }
    Ok(terminal)
}

/// The width in characters, or `None` if this is no terminal. A serial line is taken to have 80.
pub fn width(file: &Fd) -> Option<usize> {
    let mut size = [0u16; 4];
    // SAFETY: The kernel writes rows, columns and two sizes in pixels.
    unsafe { syscall!(ioctl, file.0, TIOCGWINSZ, &raw mut size) }.ok()?;
    Some(if size[1] == 0 { 80 } else { size[1].into() })
}
