//! SHA-256 digests, as lower-case hexadecimal.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::Serialize;
use sha2::{Digest, Sha256};

pub use vehicle_update::to_hex as hex;

use crate::{Context, Result};

pub fn raw(bytes: &[u8]) -> [u8; 32] {
    Sha256::digest(bytes).into()
}

pub fn of_bytes(bytes: &[u8]) -> String {
    hex(&raw(bytes))
}

pub fn of_file(path: &Path) -> Result<String> {
    let mut file = File::open(path).cannot("read", path)?;
    let mut hasher = Sha256::new();
    let mut buffer = [0; 1 << 16];
    loop {
        match file.read(&mut buffer).cannot("read", path)? {
            0 => return Ok(hex(&hasher.finalize())),
            length => hasher.update(&buffer[..length]),
        }
    }
}

/// The digest of a value's JSON, which keeps neighbouring fields from running together.
pub fn of_value(value: &impl Serialize) -> String {
    of_bytes(&serde_json::to_vec(value).expect("keys are strings"))
}

pub fn is_valid(digest: &str) -> bool {
    digest.len() == 64 && digest.bytes().all(|c| matches!(c, b'0'..=b'9' | b'a'..=b'f'))
}
