//! What the server answers, and the pieces that answers are made of.

use alloc::vec::Vec;
use vehicle_sys::{Errno, bytes, io};

/// A reply with its code, and without the end of its last line.
pub enum Reply {
    Fixed(&'static str),
    Made(Vec<u8>),
    Failed(Errno),
}

/// A refusal is a reply too, so `?` sends it.
pub type Result<T = Reply> = core::result::Result<T, Reply>;

pub const DONE: Reply = Reply::Fixed("250 Done");
pub const BAD_ARGUMENT: Reply = Reply::Fixed("501 Bad argument");
pub const NOT_A_FILE: Reply = Reply::Fixed("550 Not a regular file");
pub const PAST_THE_END: Reply = Reply::Fixed("554 REST lies beyond the end of the file");

impl From<Errno> for Reply {
    fn from(errno: Errno) -> Self {
        Self::Failed(errno)
    }
}

impl Reply {
    pub fn join(parts: &[&[u8]]) -> Self {
        Self::Made(io::join(parts))
    }

    pub fn with_number(before: &str, number: u64, after: &str) -> Self {
        Self::Made(bytes!("{before}{number}{after}"))
    }

    /// A failure of the file system in the middle of a transfer.
    pub fn local_error(errno: Errno) -> Self {
        Self::Made(bytes!("451 {errno}"))
    }

    pub fn write(self, out: &mut Vec<u8>) {
        match self {
            Self::Fixed(text) => out.extend_from_slice(text.as_bytes()),
            Self::Made(text) => out.extend_from_slice(&text),
            Self::Failed(errno) => io::append(out, format_args!("550 {errno}")),
        }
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
    Reply::Made(text)
}
