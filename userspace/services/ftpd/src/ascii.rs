//! `TYPE A`, in which a line ends with CR LF on the wire and with LF in a file.
//!
//! Clients choose it for programs, logs and updates too, so it loses as little as it can.

use alloc::vec::Vec;

#[derive(Clone, Copy, PartialEq)]
pub enum Type {
    Ascii,
    Image,
    /// ASCII is the default, but the client in Windows does not mean it: it stores any file as it
    /// arrives. So until a client has shown that it is another, only text is converted.
    Unnamed,
}

impl Type {
    /// Whether to convert a transfer, given its first bytes. The answer stays for later ones.
    pub fn settle(&mut self, bytes: &[u8]) -> bool {
        if *self == Self::Unnamed {
            *self = if bytes.contains(&0) { Self::Image } else { Self::Ascii };
        }
        *self == Self::Ascii
    }
}

/// Puts CR before every LF, even after a CR, so that taking it away again gives the same file.
pub fn encode(bytes: &[u8], out: &mut Vec<u8>) {
    for &byte in bytes {
        if byte == b'\n' {
            out.push(b'\r');
        }
        out.push(byte);
    }
}

/// Turns CR LF into LF. A client on Windows sends any file as it is, so if the first LF has no CR
/// before it, this is not text and nothing is changed.
#[derive(Default)]
pub struct Decoder {
    /// Known from the first LF on.
    is_text: Option<bool>,
    /// The last byte was a CR, and has not been passed on.
    holds_return: bool,
}

impl Decoder {
    /// No bytes means the end of the file.
    pub fn decode(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut out = Vec::new();
        for &byte in bytes {
            let ends_line = byte == b'\n' && *self.is_text.get_or_insert(self.holds_return);
            if self.holds_return && !ends_line {
                out.push(b'\r');
            }
            self.holds_return = byte == b'\r';
            if !self.holds_return {
                out.push(byte);
            }
        }
        if bytes.is_empty() && self.holds_return {
            out.push(b'\r');
        }
        out
    }
}
