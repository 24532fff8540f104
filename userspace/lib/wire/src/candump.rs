//! The two halves of a classic CAN frame as can-utils writes it, `IDENTIFIER#PAYLOAD`.

use core::fmt;

const LAST_STANDARD_ID: u32 = 0x7ff;
pub const LAST_EXTENDED_ID: u32 = 0x1fff_ffff;
const ERROR_BIT: u32 = LAST_EXTENDED_ID + 1;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Standard,
    Extended,
    /// A driver's report of a fault, which is no frame on the bus.
    Error,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Identifier {
    pub value: u32,
    pub kind: Kind,
}

/// No digits at all are 0.
fn digits(text: &[u8], radix: u32) -> Option<u32> {
    let append = |sum: u32, &digit: &u8| {
        sum.checked_mul(radix)?.checked_add(char::from(digit).to_digit(radix)?)
    };
    text.iter().try_fold(0, append)
}

impl Identifier {
    /// Reads hexadecimal digits: 3 for a standard identifier, and 8 for the other kinds.
    pub fn parse(text: &[u8]) -> Option<Self> {
        let bits = digits(text, 16)?;
        let kind = match (text.len(), bits) {
            (3, ..=LAST_STANDARD_ID) => Kind::Standard,
            (8, ..=LAST_EXTENDED_ID) => Kind::Extended,
            (8, _) if bits & !LAST_EXTENDED_ID == ERROR_BIT => Kind::Error,
            _ => return None,
        };
        Some(Self { value: bits & LAST_EXTENDED_ID, kind })
    }
}

impl fmt::Display for Identifier {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (bits, width) = match self.kind {
            Kind::Standard => (self.value, 3),
            Kind::Extended => (self.value, 8),
            Kind::Error => (self.value | ERROR_BIT, 8),
        };
        write!(f, "{bits:0width$X}")
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Payload {
    pub is_remote: bool,
    /// That of the data, or what a remote frame asks for.
    pub length: u8,
    bytes: [u8; 8],
}

impl Payload {
    /// Reads up to 8 bytes, as in `DEADBEEF` or `DE.AD`, or a remote request, as in `R` or `R4`.
    pub fn parse(mut text: &[u8]) -> Option<Self> {
        let mut payload = Self::default();
        if let [b'R' | b'r', length @ ..] = text {
            let length = digits(length, 10).filter(|&length| length <= 8)? as u8;
            return Some(Self { is_remote: true, length, ..payload });
        }
        loop {
            text = text.strip_prefix(b".").unwrap_or(text);
            if text.is_empty() {
                return Some(payload);
            }
            let byte = digits(text.split_off(..2)?, 16)? as u8;
            *payload.bytes.get_mut(usize::from(payload.length))? = byte;
            payload.length += 1;
        }
    }

    /// A remote request has none.
    pub fn data(&self) -> &[u8] {
        let length = if self.is_remote { 0 } else { self.length.min(8) };
        &self.bytes[..usize::from(length)]
    }
}
