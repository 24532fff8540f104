//! What the server answers, and the pieces that answers are made of.

use alloc::boxed::Box;
use alloc::vec::Vec;
use vehicle_sys::{Errno, bytes, io};

/// A reply with its code, and without the end of its last line.
///
/// The box lets a result travel in registers, which shrinks every `?` in the program.
#[allow(clippy::box_collection, reason = "a reply must be one word wide")]
pub struct Reply(Box<Vec<u8>>);

/// A refusal is a reply too, so `?` sends it.
pub type Result<T = Reply> = core::result::Result<T, Reply>;

pub const DONE: &str = "250 Done";
pub const BAD_ARGUMENT: &str = "501 Bad argument";
pub const NOT_A_FILE: &str = "550 Not a regular file";
pub const PAST_THE_END: &str = "554 REST lies beyond the end of the file";

impl From<Vec<u8>> for Reply {
    #[inline(never)]
    fn from(text: Vec<u8>) -> Self {
        Self(Box::new(text))
    }
}

impl From<&str> for Reply {
    #[inline(never)]
    fn from(text: &str) -> Self {
        Self::join(&[text.as_bytes()])
    }
}

impl From<Errno> for Reply {
    #[inline(never)]
    fn from(errno: Errno) -> Self {
        bytes!("550 {errno}").into()
    }
}

impl Reply {
    #[inline(never)]
    pub fn join(parts: &[&[u8]]) -> Self {
        io::join(parts).into()
    }

    pub fn with_number(before: &str, number: u64, after: &str) -> Self {
        bytes!("{before}{number}{after}").into()
    }

    /// A failure of the file system in the middle of a transfer.
    pub fn local_error(errno: Errno) -> Self {
        bytes!("451 {errno}").into()
    }

    pub fn write(self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.0);
        out.extend_from_slice(b"\r\n");
    }
}

/// Turns control characters into `?`, so that a name cannot pass for a line of its own.
pub fn printable(text: &[u8]) -> Vec<u8> {
    let mut text = Vec::from(text);
    text.iter_mut().filter(|byte| byte.is_ascii_control()).for_each(|byte| *byte = b'?');
    text
}

/// Names a folder as PWD and MKD do, with any quotation mark in it doubled.
pub fn folder(path: &[u8]) -> Reply {
    let mut text = Vec::from(b"257 \"");
    for byte in printable(crate::parse::shown(path)) {
        text.extend_from_slice(&[byte; 2][..1 + usize::from(byte == b'"')]);
    }
    text.extend_from_slice(b"\"");
    Reply::from(text)
}
