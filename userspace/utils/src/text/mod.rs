//! Parsing and formatting. Nothing here makes a system call.

pub mod address;
pub mod date;
pub mod frame;
pub mod mode;
pub mod number;
#[cfg(test)]
mod tests;

use alloc::vec::Vec;

/// Splits at the first `separator`, if there is one.
pub fn cut(text: &[u8], separator: u8) -> (&[u8], Option<&[u8]>) {
    match text.iter().position(|&byte| byte == separator) {
        Some(at) => (&text[..at], Some(&text[at + 1..])),
        None => (text, None),
    }
}

/// The pieces between separators, leaving out empty ones.
#[inline(never)]
pub fn pieces<'a>(text: &'a [u8], separators: &[u8]) -> Vec<&'a [u8]> {
    let mut found = Vec::new();
    for piece in text.split(|byte| separators.iter().any(|separator| separator == byte)) {
        if !piece.is_empty() {
            found.push(piece);
        }
    }
    found
}

pub fn lines(text: &[u8]) -> Vec<&[u8]> {
    pieces(text, b"\n")
}

pub fn words(text: &[u8]) -> Vec<&[u8]> {
    pieces(text, b" \t\n")
}

/// The number after `label` in a file like `/proc/meminfo`.
pub fn labelled_number(text: &[u8], label: &[u8]) -> Option<u32> {
    let words = words(text);
    number::decimal(words.get(words.iter().position(|word| *word == label)? + 1)?)
}

/// Makes printable a name that the kernel chose. Paths are printed as bytes instead.
pub fn ascii(text: &[u8]) -> &str {
    str::from_utf8(text).unwrap_or("?")
}
