//! The format of log files. docs/logging.md describes the bytes.
//!
//! A file starts with the schemas of its records, so a reader needs to know none of them. Each
//! record has its own checksum, so whatever a power cut leaves of a file can be read.

#![no_std]

extern crate alloc;

pub mod can;
pub mod read;
pub mod records;

use alloc::vec::Vec;

use crc::{CRC_32_ISO_HDLC, Crc, NoTable};
use vehicle_wire::{Buffer, Wire};

pub const MAGIC: &[u8] = b"VBLOG";
pub const VERSION: u8 = 1;
/// Starts every record, so that a reader can find its way again after damage.
const SYNC: u8 = 0xa5;
/// The kind of the records that hold schemas.
const SCHEMA: u8 = 0;
/// The mark, the kind and the length come before a record's fields, and the checksum after.
pub const HEAD_BYTES: usize = 4;
const CHECKSUM_BYTES: usize = 4;

/// gzip's checksum. Its table would be a kilobyte that does not compress.
pub static CRC: Crc<u32, NoTable> = Crc::<u32, NoTable>::new(&CRC_32_ISO_HDLC);

pub trait Record: Wire {
    const KIND: u8;
    /// The record's name, then `NAME:TYPE:DECIMALS` for each field, separated by spaces.
    const SCHEMA: &str;

    fn framed(&self) -> Buffer {
        let mut out = Buffer::default();
        frame(Self::KIND, &[&self.to_bytes()], &mut |bytes| out.push(bytes));
        out
    }

    /// For a record whose schema ends in a field of the type `Bytes`.
    fn framed_with(&self, rest: &[u8]) -> Vec<u8> {
        let mut out = Vec::with_capacity(64 + rest.len());
        frame(Self::KIND, &[&self.to_bytes(), rest], &mut |bytes| out.extend_from_slice(bytes));
        out
    }
}

fn frame(kind: u8, parts: &[&[u8]], out: &mut dyn FnMut(&[u8])) {
    let [low, high] = (parts.iter().map(|part| part.len()).sum::<usize>() as u16).to_le_bytes();
    let mut checksum = CRC.digest();
    for part in [&[SYNC, kind, low, high][..]].iter().chain(parts) {
        checksum.update(part);
        out(part);
    }
    out(&checksum.finalize().to_le_bytes());
}

/// What every file starts with, given the kind and schema of each of its records.
pub fn preamble(schemas: &[(u8, &str)]) -> Vec<u8> {
    let mut bytes = [MAGIC, &[VERSION]].concat();
    for (kind, schema) in schemas {
        frame(SCHEMA, &[&[*kind], schema.as_bytes()], &mut |part| bytes.extend_from_slice(part));
    }
    bytes
}

/// The whole length of the record that `bytes` start with, once its head is there.
pub fn record_length(bytes: &[u8]) -> Option<usize> {
    let &[_, _, low, high] = bytes.first_chunk()?;
    Some(HEAD_BYTES + usize::from(u16::from_le_bytes([low, high])) + CHECKSUM_BYTES)
}

/// Sixteen bytes of text, padded with zeros.
pub type Name = [u8; 16];

/// Defines a record. Each field is an integer that stands for itself over ten to its decimals.
/// `then NAME` adds a last field of any number of bytes.
#[macro_export]
macro_rules! record {
    ($(#[$about:meta])* $name:ident = $kind:literal, $title:literal {
        $($(#[$doc:meta])* $field:ident: $type:ident / $decimals:literal,)*
    } $(then $rest:ident)?) => {
        vehicle_wire::layout! {
            $(#[$about])*
            pub struct $name { $($(#[$doc])* pub $field: $type,)* }
        }

        impl $crate::Record for $name {
            const KIND: u8 = $kind;
            const SCHEMA: &str =
                concat!($title, $(" ", stringify!($field), ":", stringify!($type), ":", $decimals),* $(, " ", stringify!($rest), ":Bytes:0")?);
        }
    };
}
