//! The gzipped cpio archive. It holds no times and no owner but root, whoever packs it.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::path::Path;

use cpio::newc::{Builder, ModeFileType, Reader, trailer};
use flate2::read::GzDecoder;
use libdeflater::{CompressionLvl, Compressor};

use super::tree::{Body, Entry};
use crate::support::{Context, Result, files};

#[derive(Default)]
pub struct Writer {
    bytes: Vec<u8>,
    inodes: u32,
    /// Whether all entries have inode 0, so that none changes when another is added.
    is_piece: bool,
}

impl Writer {
    pub fn for_piece() -> Self {
        Self { is_piece: true, ..Self::default() }
    }

    /// Adds an entry, which must come after the folder that holds it.
    pub fn add(&mut self, path: &str, entry: &Entry, content: &[u8]) -> Result<()> {
        // Each file has one link, so none is taken for a hard link that lacks its content.
        self.inodes += u32::from(!self.is_piece);
        let header = Builder::new(&path[1..]).ino(self.inodes).mode(entry.mode);
        let header = match &entry.body {
            Body::File(_) => header.set_mode_file_type(ModeFileType::Regular),
            Body::Folder => header.nlink(2).set_mode_file_type(ModeFileType::Directory),
            Body::Link(_) => header.set_mode_file_type(ModeFileType::Symlink),
            Body::Device(device) => {
                header.rdev_major(device.major).rdev_minor(device.minor).set_mode_file_type(
                    if device.block { ModeFileType::Block } else { ModeFileType::Char },
                )
            }
        };
        let failed = format!("cannot pack {path}");
        let mut writer = header.write(&mut self.bytes, content.len().try_into().context(&failed)?);
        writer.write_all(content).and_then(|()| writer.finish()).map(drop).context(&failed)
    }

    /// A piece is given as it is, with no trailer.
    pub fn finish(self) -> Result<Vec<u8>> {
        if self.is_piece {
            return Ok(self.bytes);
        }
        trailer(self.bytes).and_then(|bytes| compress(&bytes)).context("cannot pack the image")
    }
}

/// libdeflate packs 3% tighter than zlib's best, in about the same time.
fn compress(bytes: &[u8]) -> io::Result<Vec<u8>> {
    let mut compressor = Compressor::new(CompressionLvl::new(10).unwrap_or_default());
    let mut packed = vec![0; compressor.gzip_compress_bound(bytes.len())];
    let length = compressor.gzip_compress(bytes, &mut packed).map_err(io::Error::other)?;
    packed.truncate(length);
    Ok(packed)
}

/// The same without gzip's frame, as an update has it.
pub(super) fn deflate(bytes: &[u8]) -> Result<Vec<u8>> {
    compress(bytes).map(|packed| deflated_part(&packed).to_vec()).context("cannot pack the update")
}

/// `gzipped` is the builder's own, whose header has no optional fields.
pub(super) fn deflated_part(gzipped: &[u8]) -> &[u8] {
    const HEADER: usize = 10;
    const TRAILER: usize = 8;
    &gzipped[HEADER..gzipped.len() - TRAILER]
}

/// About how much `bytes` add to the archive.
pub fn compressed_size(bytes: &[u8]) -> usize {
    deflate(bytes).map_or(bytes.len(), |deflated| deflated.len())
}

/// An entry of an archive that has been read back.
#[derive(PartialEq, Eq)]
pub struct Member {
    /// With the bits of its type.
    pub mode: u32,
    pub device: (u32, u32),
    pub bytes: Vec<u8>,
}

impl Member {
    pub fn is_file(&self) -> bool {
        self.mode & 0o170_000 == 0o100_000
    }
}

pub fn read_archive(path: &Path) -> Result<BTreeMap<String, Member>> {
    let packed = files::read(path)?;
    let (mut rest, mut found) = (GzDecoder::new(&packed[..]), BTreeMap::new());
    loop {
        let mut reader = Reader::new(rest).cannot("read", path)?;
        let (entry, mut bytes) = (reader.entry().clone(), Vec::new());
        if entry.is_trailer() {
            return Ok(found);
        }
        reader.read_to_end(&mut bytes).cannot("read", path)?;
        let device = (entry.rdev_major(), entry.rdev_minor());
        found.insert(format!("/{}", entry.name()), Member { mode: entry.mode(), device, bytes });
        rest = reader.finish().cannot("read", path)?;
    }
}
