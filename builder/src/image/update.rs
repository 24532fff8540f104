//! Makes and reads update files.

use std::io::{Read, Write};
use std::path::Path;

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::DeflateEncoder;
use sha2::{Digest as _, Sha256};
use vehicle_update::header::{Encoding, Header, Part, SignedText};
use vehicle_update::{Digest, Span, payload};

use super::archive::deflated_part;
use super::delta;
use super::key::Key;
use super::parts;
pub use super::parts::recall;

use crate::plan::cache::Cache;
use crate::support::{Context, Error, Result, digest, files};

/// Both parts of the largest slot, if neither can be compressed.
const MAX_FILE_BYTES: u64 = 2 << 30;

/// A kernel or an archive, as an update file carries it.
#[derive(Clone)]
pub struct Packed {
    pub encoding: Encoding,
    pub bytes: Vec<u8>,
}

/// A build, ready to be signed whole or in part.
#[derive(Clone)]
pub struct Update {
    pub header: Header,
    /// The kernel and the archive as they lie in a slot. The archive is not compressed there,
    /// because the least change to it would change all of its compressed bytes.
    pub parts: [Vec<u8>; 2],
    pub packed: [Packed; 2],
}

pub fn deflate(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::best());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).expect("writing to memory cannot fail")
}

impl Update {
    /// `initcpio_gz` is the builder's own, whose gzip header has no optional fields.
    pub fn new(header: Header, kernel: &[u8], initcpio_gz: &[u8]) -> Result<Self> {
        let mut archive = Vec::new();
        GzDecoder::new(initcpio_gz)
            .read_to_end(&mut archive)
            .context("cannot unpack the archive")?;
        let identity =
            (archive.len().try_into().context("the image is too large")?, digest::raw(&archive));
        let mut update = Self::of_kernel(header, kernel)?
            .with_archive(identity, deflated_part(initcpio_gz).to_vec());
        update.parts[1] = archive;
        Ok(update)
    }

    /// One whose archive is still to come.
    pub(super) fn of_kernel(mut header: Header, kernel: &[u8]) -> Result<Self> {
        let bytes = kernel.len().try_into().context("the kernel is too large")?;
        header.parts[0] = Part { bytes, sha256: digest::raw(kernel), ..Part::default() };
        let packed =
            [kernel.to_vec(), Vec::new()].map(|bytes| Packed { encoding: Encoding::Raw, bytes });
        Ok(Self { header, parts: [kernel.to_vec(), Vec::new()], packed })
    }

    /// The same kernel with an archive of this length and digest, in its packed form alone.
    pub(super) fn with_archive(&self, (bytes, sha256): (u32, Digest), deflated: Vec<u8>) -> Self {
        let mut header = self.header.clone();
        header.parts[1] = Part { bytes, sha256, ..Part::default() };
        let packed =
            [self.packed[0].clone(), Packed { encoding: Encoding::Deflate, bytes: deflated }];
        Self { header, parts: [self.parts[0].clone(), Vec::new()], packed }
    }

    /// Reads a whole update that one of `keys` has signed.
    pub fn read(path: &Path, keys: &[Key]) -> Result<Self> {
        Self::read_with_text(path, keys).map(|(update, _)| update)
    }

    /// The same, with the header's text.
    pub fn read_with_text(path: &Path, keys: &[Key]) -> Result<(Self, SignedText)> {
        let file = files::read_limited(path, MAX_FILE_BYTES)?;
        let (medium, nothing): (&[u8], &[u8]) = (&file, &[]);
        let unusable =
            |reason: String| Error::new(format!("cannot use {}: {reason}", path.display()));
        let mut attempts = keys.iter().map(|key| {
            Header::open_with_text(Span::whole(&medium, file.len() as u32), Some(&key.public()))
        });
        let first =
            attempts.next().ok_or_else(|| unusable("there is no key to check it with".into()))?;
        let opened = first.or_else(|fault| attempts.find_map(Result::ok).ok_or(fault));
        let (header, text, spans) = opened.map_err(|fault| unusable(fault.reason()))?;
        if header.rollback || !header.base.is_empty() {
            return Err(unusable("it is not a whole update".into()));
        }
        let mut parts = [Vec::new(), Vec::new()];
        for ((bytes, part), span) in parts.iter_mut().zip(&header.parts).zip(spans) {
            let mut collect = |piece: &[u8]| {
                bytes.extend(piece);
                Ok(())
            };
            payload::unpack(part, span, Span::whole(&nothing, 0), &mut collect)
                .map_err(unusable)?;
        }
        let packed = [0, 1].map(|index| Packed {
            encoding: header.parts[index].encoding,
            bytes: file[spans[index].offset as usize..][..spans[index].length as usize].to_vec(),
        });
        Ok((Self { header, parts, packed }, text))
    }

    /// Keeps the parts in the cache, for a later update to be sent as a difference from them.
    pub fn remember(&self, cache: &Cache) -> Result<()> {
        for (part, bytes) in self.header.parts.iter().zip(&self.parts) {
            parts::remember(&part.sha256, bytes, cache)?;
        }
        Ok(())
    }

    /// Leaves out what a vehicle that runs `build`, with parts of these digests, already has.
    pub fn reduce(&mut self, build: &str, running: [Digest; 2], cache: &Cache) {
        for (index, running) in running.into_iter().enumerate() {
            let smaller = if running == self.header.parts[index].sha256 {
                Some(Packed { encoding: Encoding::Same, bytes: Vec::new() })
            } else {
                recall(&running, cache).map(|old| {
                    let bytes = deflate(&delta::between_parts(&old, &self.parts[index]));
                    Packed { encoding: Encoding::Delta, bytes }
                })
            };
            if let Some(smaller) =
                smaller.filter(|it| it.bytes.len() < self.packed[index].bytes.len())
            {
                self.packed[index] = smaller;
                self.header.base = build.to_owned();
            }
        }
    }

    pub fn sign(&self, key: &Key) -> Vec<u8> {
        self.sign_with("", key)
    }

    /// `lines` are those of the header's text that [`Header`] has no field for.
    pub fn sign_with(&self, lines: &str, key: &Key) -> Vec<u8> {
        let mut header = self.header.clone();
        for (part, packed) in header.parts.iter_mut().zip(&self.packed) {
            (part.encoding, part.packed_bytes) = (packed.encoding, packed.bytes.len() as u32);
        }
        sign_pieces(header, lines, &[&self.packed[0].bytes, &self.packed[1].bytes], key)
    }
}

pub fn sign(header: Header, payload: &[u8], key: &Key) -> Vec<u8> {
    sign_with(header, "", payload, key)
}

/// `lines` are those of the header's text that [`Header`] has no field for.
pub fn sign_with(header: Header, lines: &str, payload: &[u8], key: &Key) -> Vec<u8> {
    sign_pieces(header, lines, &[payload], key)
}

fn sign_pieces(mut header: Header, lines: &str, payload: &[&[u8]], key: &Key) -> Vec<u8> {
    header.payload_sha256 = payload
        .iter()
        .fold(Sha256::new(), |hash, piece| hash.chain_update(piece))
        .finalize()
        .into();
    let signed = header.to_signed_bytes_with(lines);
    [&[&signed[..], &key.sign(&signed)], payload].concat().concat()
}
