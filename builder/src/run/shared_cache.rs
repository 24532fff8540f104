//! A cache that several computers share, on any HTTP server that takes GET and PUT.
//!
//! Only what recipes compile goes there. Keys and passwords enter an image later, when it is packed.

use std::io::Read;
use std::path::{Component, Path};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use flate2::Compression;
use flate2::read::{GzDecoder, GzEncoder};
use serde::{Deserialize, Serialize};

use super::http::Client;
use super::progress::Progress;
use super::store::{Outputs, Stored};
use crate::plan::Step;
use crate::support::{Context, Error, Result, digest};

/// The entries' format, which is part of their URLs.
const FORMAT: &str = "v1";
const MAX_BYTES: u64 = 512 << 20;
const ANSWER_TIMEOUT: Duration = Duration::from_secs(10);
const TRANSFER_TIMEOUT: Duration = Duration::from_secs(600);

/// An entry is this as a line of JSON, and then the files end to end, all gzipped.
#[derive(Serialize, Deserialize)]
struct Index {
    key: String,
    /// Each one's name, length and SHA-256.
    files: Vec<(String, usize, String)>,
}

pub struct SharedCache {
    url: String,
    client: Client,
    /// After one failure the server is not asked again.
    is_down: AtomicBool,
    is_read_only: AtomicBool,
}

fn unpack(key: &str, packed: impl Read) -> Option<Outputs> {
    let mut bytes = Vec::new();
    GzDecoder::new(packed).take(MAX_BYTES).read_to_end(&mut bytes).ok()?;
    let end = bytes.iter().position(|&byte| byte == b'\n')?;
    let index: Index = serde_json::from_slice(&bytes[..end]).ok()?;
    let (mut rest, mut outputs) = (&bytes[end + 1..], Outputs::new());
    for (name, length, sha256) in index.files {
        let is_inside = Path::new(&name).components().all(|it| matches!(it, Component::Normal(_)));
        let file = rest.split_off(..length).filter(|file| digest::of_bytes(file) == sha256)?;
        outputs.insert(is_inside.then_some(name).filter(|it| !it.is_empty())?, file.to_vec());
    }
    (index.key == key && rest.is_empty()).then_some(outputs)
}

fn pack(key: &str, stored: &Stored) -> Result<Vec<u8>> {
    let (mut index, mut bytes) = (Index { key: key.to_owned(), files: Vec::new() }, Vec::new());
    for (name, sha256) in &stored.digests {
        let file = stored.read(name)?;
        index.files.push((name.clone(), file.len(), sha256.clone()));
        bytes.extend(file);
    }
    let (line, mut packed) = (format!("{}\n", serde_json::json!(index)), Vec::new());
    let mut encoder = GzEncoder::new(line.as_bytes().chain(&bytes[..]), Compression::fast());
    encoder.read_to_end(&mut packed).context("cannot pack a result").map(|_| packed)
}

impl SharedCache {
    pub fn new(url: &str) -> Result<Self> {
        if !url.starts_with("http://") && !url.starts_with("https://") {
            return Err(Error::new("a shared cache's URL starts with http:// or https://"));
        }
        Ok(Self {
            url: format!("{}/{FORMAT}", url.trim_end_matches('/')),
            client: Client::new(ANSWER_TIMEOUT, Some(TRANSFER_TIMEOUT))?,
            is_down: false.into(),
            is_read_only: false.into(),
        })
    }

    /// Any trouble is a warning, and the step is then built here.
    pub fn get(&self, step: &Step<'_>, progress: &Progress) -> Option<Outputs> {
        if self.is_down.load(Relaxed) {
            return None;
        }
        let name = &step.recipe.name;
        let body = match self.client.get(&format!("{}/{}", self.url, step.key)).call() {
            Ok(response) => response.into_body(),
            // S3 and its like answer 403 for a missing entry, unless the client may list them all.
            Err(ureq::Error::StatusCode(403 | 404)) => return None,
            Err(cause) => {
                self.is_down.store(true, Relaxed);
                progress.warn(&format!("going on without the shared cache: {cause}"));
                return None;
            }
        };
        let is_whole = |outputs: &Outputs| step.products().all(|it| outputs.contains_key(it));
        let outputs = unpack(&step.key, body.into_reader()).filter(is_whole);
        match outputs {
            Some(_) => progress.say(&format!("{name}: taken from the shared cache")),
            None => progress.warn(&format!("the shared cache's entry for {name} is damaged")),
        }
        outputs
    }

    pub fn put(&self, step: &Step<'_>, stored: &Stored, progress: &Progress) -> Result<()> {
        if self.is_down.load(Relaxed) || self.is_read_only.load(Relaxed) {
            return Ok(());
        }
        let request = self.client.put(&format!("{}/{}", self.url, step.key));
        if let Err(cause) = request.send(pack(&step.key, stored)?)
            && !self.is_read_only.swap(true, Relaxed)
        {
            progress.warn(&format!("the shared cache takes no results: {cause}"));
        }
        Ok(())
    }
}
