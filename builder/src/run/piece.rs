//! A stretch of a cpio archive, plain and deflated, that can be joined with others in either form.
//!
//! A large image is put together from the pieces of its packages, so each is packed only once.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::PathBuf;
use std::time::SystemTime;

use cpio::newc::{Builder, ModeFileType};
use serde::{Deserialize, Serialize};
use zlib_rs::{Deflate, DeflateFlush};

use crate::plan::cache::Cache;
use crate::support::{Context, Error, Result, digest, files};

/// Higher levels take much longer, and save little.
const LEVEL: i32 = 6;

/// A deflate block that holds nothing, and ends the stream.
pub const LAST_BLOCK: [u8; 2] = [3, 0];

/// Appends an entry, and gives where its content starts. With one link it needs no inode number,
/// so its bytes are the same wherever it lies.
pub fn add_entry(
    cpio: &mut Vec<u8>,
    path: &str,
    kind: ModeFileType,
    mode: u32,
    content: &[u8],
) -> Result<usize> {
    let failed = || format!("cannot pack {path}");
    let size = content.len().try_into().map_err(|_| Error::new(failed()))?;
    let mut writer =
        Builder::new(&path[1..]).mode(mode).set_mode_file_type(kind).write(&mut *cpio, size);
    writer.write_all(content).and_then(|()| writer.finish()).map_err(|_| Error::new(failed()))?;
    Ok(cpio.len() - content.len().next_multiple_of(4))
}

/// Whole blocks that end at a byte, none of them marked as the last.
pub fn deflate_open(bytes: &[u8]) -> Vec<u8> {
    let mut deflater = Deflate::new(LEVEL, false, 15);
    let mut packed = vec![0; bytes.len() + bytes.len() / 8 + 1024];
    deflater.compress(bytes, &mut packed, DeflateFlush::SyncFlush).expect("the stream is new");
    assert!(
        deflater.total_in() == bytes.len() as u64 && deflater.total_out() < packed.len() as u64
    );
    packed.truncate(deflater.total_out() as usize);
    packed
}

/// One form of a piece, as a file in the cache.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Blob {
    pub name: String,
    pub bytes: usize,
    /// A check that is fast enough for every build.
    crc: u32,
}

impl Blob {
    pub fn store(name: String, bytes: &[u8], cache: &Cache) -> Result<Self> {
        let blob = Self { name, bytes: bytes.len(), crc: crc32fast::hash(bytes) };
        let path = blob.path(cache);
        files::create_parent(&path)?;
        // The check finds what a power cut has left, so this need not wait for the disk.
        let mut file =
            tempfile::NamedTempFile::new_in(cache.path("parts", "")).cannot("write", &path)?;
        file.write_all(bytes).cannot("write", &path)?;
        file.persist(&path).cannot("write", &path).map(|_| blob)
    }

    fn path(&self, cache: &Cache) -> PathBuf {
        cache.path("parts", &self.name)
    }

    pub fn is_there(&self, cache: &Cache) -> bool {
        fs::metadata(self.path(cache)).is_ok_and(|file| file.len() == self.bytes as u64)
    }

    /// Fills `buffer`, which has the blob's length. Gives false if the file is gone or damaged.
    pub fn read_into(&self, buffer: &mut [u8], cache: &Cache) -> bool {
        let Ok(mut file) = File::open(self.path(cache)) else { return false };
        // The time tells `cache prune` that it is in use.
        let _ = file.set_modified(SystemTime::now());
        file.read_exact(buffer).is_ok() && crc32fast::hash(buffer) == self.crc
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Piece {
    pub plain: Blob,
    pub deflated: Blob,
}

impl Piece {
    pub fn store(cpio: &[u8], cache: &Cache) -> Result<Self> {
        let sha256 = digest::of_bytes(cpio);
        Ok(Self {
            deflated: Blob::store(format!("{sha256}.blocks"), &deflate_open(cpio), cache)?,
            plain: Blob::store(sha256, cpio, cache)?,
        })
    }
}
