//! Parsing and formatting. Nothing here makes a system call.

pub mod address;
pub mod date;
pub mod frame;
pub mod mode;
pub mod number;
#[cfg(test)]
mod tests;

pub use vehicle_daemon::procfs::{lines, pieces, words};

/// Splits at the first `separator`, if there is one.
pub fn cut(text: &[u8], separator: u8) -> (&[u8], Option<&[u8]>) {
    match text.iter().position(|&byte| byte == separator) {
        Some(at) => (&text[..at], Some(&text[at + 1..])),
        None => (text, None),
    }
}

/// Makes printable a name that the kernel chose. Paths are printed as bytes instead.
pub fn ascii(text: &[u8]) -> &str {
    str::from_utf8(text).unwrap_or("?")
}
