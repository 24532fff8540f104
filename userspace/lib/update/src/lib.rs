//! The formats of update files and of the boot partition, and how one is installed on the other.
//!
//! The vehicle, the builder and the tests all run this code, each on its own [`Medium`].
//! docs/formats.md describes the bytes.

#![no_std]

extern crate alloc;

pub mod archive;
pub mod boot_once;
pub mod card;
pub mod environment;
pub mod fallback;
pub mod format_log;
pub mod handover;
pub mod header;
pub mod install;
pub mod keyring;
pub mod layout;
pub mod notes;
pub mod partitions;
pub mod payload;
pub mod sealing;
mod slot_config;
mod slot_files;
pub mod status;

use alloc::string::String;

pub use vehicle_settings::parse_hex as from_hex;

/// What is wrong, in words for the operator.
pub type Reason = String;
pub type Result<T> = core::result::Result<T, Reason>;
pub type Digest = [u8; 32];

/// No 32-bit PC has a card of format 2, so its programs leave that code out.
const KNOWS_FORMAT_2: bool = !cfg!(all(aboard, target_arch = "x86"));

/// A disk or a file.
pub trait Medium {
    /// Fills all of `buffer`, or fails.
    fn read(&self, offset: u32, buffer: &mut [u8]) -> Result<()>;
}

/// A disk that may store writes in any order, up to the next flush.
pub trait Disk: Medium {
    fn write(&self, offset: u32, bytes: &[u8]) -> Result<()>;

    /// Returns once all writes are on the medium, and later reads will come from there.
    fn flush(&self) -> Result<()>;
}

impl Medium for &[u8] {
    fn read(&self, offset: u32, buffer: &mut [u8]) -> Result<()> {
        let bytes = self.get(offset as usize..).and_then(|rest| rest.get(..buffer.len()));
        buffer.copy_from_slice(bytes.ok_or("the file ends too soon")?);
        Ok(())
    }
}

/// A stretch of a medium.
#[derive(Clone, Copy)]
pub struct Span<'a> {
    pub medium: &'a dyn Medium,
    pub offset: u32,
    pub length: u32,
}

/// Takes the bytes of a stream, piece by piece.
pub type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// How much is read or written at a time.
const CHUNK: usize = 4096;

impl<'a> Span<'a> {
    pub fn whole(medium: &'a dyn Medium, length: u32) -> Self {
        Self { medium, offset: 0, length }
    }

    /// The part of this span that starts `offset` bytes into it.
    pub fn part(self, offset: u32, length: u32) -> Result<Self> {
        match (offset.checked_add(length), self.offset.checked_add(offset)) {
            (Some(end), Some(offset)) if end <= self.length => Ok(Self { offset, length, ..self }),
            _ => Err("a part lies outside its file".into()),
        }
    }

    /// Reads from the front of the span, which shrinks by as much. Empty means the end.
    fn take<'b>(&mut self, buffer: &'b mut [u8]) -> Result<&'b [u8]> {
        let length = buffer.len().min(self.length as usize);
        self.medium.read(self.offset, &mut buffer[..length])?;
        *self = self.part(length as u32, self.length - length as u32)?;
        Ok(&buffer[..length])
    }

    pub fn pour(mut self, sink: Sink<'_>) -> Result<()> {
        let mut buffer = [0; CHUNK];
        while self.length > 0 {
            sink(self.take(&mut buffer)?)?;
        }
        Ok(())
    }

    pub fn digest(self) -> Result<Digest> {
        digest_of(&|sink| self.pour(sink))
    }
}

/// The SHA-256 of all that `source` pours.
fn digest_of(source: &dyn Fn(Sink<'_>) -> Result<()>) -> Result<Digest> {
    let mut hash = hmac_sha256::Hash::new();
    source(&mut |bytes| {
        hash.update(bytes);
        Ok(())
    })?;
    Ok(hash.finalize())
}

pub fn to_hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)])).collect()
}
