//! Keeps kernels and archives in the cache, for later updates to be sent as differences from them.
//!
//! A joined archive is kept as a list of its pieces, with zeros in place of its private secrets.

use std::borrow::Cow;
use std::fs::{self, File};
use std::path::PathBuf;
use std::time::SystemTime;

use vehicle_update::{Digest, to_hex};

use super::secrets::Archive;
use crate::plan::cache::Cache;
use crate::run::piece::Blob;
use crate::support::{Result, digest, files};

fn list_path(sha256: &Digest, cache: &Cache) -> PathBuf {
    cache.path("parts", &format!("{}.pieces", to_hex(sha256)))
}

fn without_secrets(bytes: &[u8]) -> Cow<'_, [u8]> {
    let mut bytes = Cow::Borrowed(bytes);
    for range in Archive::new(&bytes).private_ranges() {
        bytes.to_mut()[range].fill(0);
    }
    bytes
}

fn store(bytes: &[u8], cache: &Cache) -> Result<Blob> {
    Blob::store(digest::of_bytes(bytes), bytes, cache)
}

pub fn remember(sha256: &Digest, bytes: &[u8], cache: &Cache) -> Result<()> {
    let list = list_path(sha256, cache);
    if files::read_record::<Vec<Blob>>(&list)
        .is_some_and(|blobs| blobs.iter().all(|blob| blob.is_there(cache)))
    {
        // The time tells `cache prune` that it is in use.
        let _ = File::open(list).and_then(|file| file.set_modified(SystemTime::now()));
        return Ok(());
    }
    match without_secrets(bytes) {
        Cow::Borrowed(bytes) => files::replace(&cache.path("parts", &to_hex(sha256)), bytes),
        Cow::Owned(bytes) => files::write_record(&list, &[store(&bytes, cache)?]),
    }
}

/// `pieces` are in the cache already, and lie before the trailer.
pub fn remember_joined(
    sha256: &Digest,
    [front, glue, trailer]: [&[u8]; 3],
    pieces: impl Iterator<Item = Blob>,
    cache: &Cache,
) -> Result<()> {
    let start = [store(&without_secrets(front), cache)?, store(glue, cache)?];
    let all = Vec::from_iter(start.into_iter().chain(pieces).chain([store(trailer, cache)?]));
    files::write_record(&list_path(sha256, cache), &all)
}

/// A part that has been remembered.
pub fn recall(sha256: &Digest, cache: &Cache) -> Option<Vec<u8>> {
    if let Ok(bytes) = fs::read(cache.path("parts", &to_hex(sha256))) {
        return (digest::raw(&bytes) == *sha256).then_some(bytes);
    }
    let blobs: Vec<Blob> = files::read_record(&list_path(sha256, cache))?;
    blobs.iter().all(|blob| blob.is_there(cache)).then_some(())?;
    let mut bytes = vec![0; blobs.iter().map(|blob| blob.bytes).sum()];
    let mut rest = &mut bytes[..];
    for blob in &blobs {
        blob.read_into(rest.split_off_mut(..blob.bytes)?, cache).then_some(())?;
    }
    Some(bytes)
}
