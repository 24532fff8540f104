//! The sealing keys on a card. They lie outside the file system, and belong to neither slot.
//!
//! There are three copies, each with a digest, and only one is written at a time. So neither a bad
//! sector nor a power cut loses a key, and nor do both together.

use alloc::vec::Vec;

use hmac_sha256::Hash;

use crate::sealing::SealingKey;
use crate::{Disk, Medium};

const PAGE_BYTES: usize = 4096;
/// Each copy has a page to itself, with an unused one after it.
pub const OFFSETS: [u32; 3] = [992 * 1024, 1000 * 1024, 1008 * 1024];
/// The keys of the builds that booted last. Those of both slots are always among them.
pub const MAX_KEYS: usize = 8;

/// The magic, and the format in two bytes.
const PREFIX: &[u8] = b"VBKEYSET\x01\x00";
/// The prefix and the keys, of which those that are unused are zeros. The digest follows.
const CHECKED_BYTES: usize = PREFIX.len() + 32 * MAX_KEYS;

type Page = [u8; PAGE_BYTES];

/// Tells whether the copy could be read and is sound.
fn read_page(disk: &dyn Medium, offset: u32, page: &mut Page) -> bool {
    disk.read(offset, page).is_ok()
        && page.starts_with(PREFIX)
        && page[CHECKED_BYTES..].starts_with(&Hash::hash(&page[..CHECKED_BYTES]))
}

/// Adds the keys of each sound copy that are not yet in the list.
fn gather(disk: &dyn Medium, mut keys: Vec<SealingKey>) -> Vec<SealingKey> {
    let mut page = [0; PAGE_BYTES];
    for &offset in &OFFSETS {
        if !read_page(disk, offset, &mut page) {
            continue;
        }
        for &bytes in page[PREFIX.len()..CHECKED_BYTES].as_chunks().0 {
            let key = SealingKey(bytes);
            if key != SealingKey::PUBLIC && !keys.contains(&key) {
                keys.push(key);
            }
        }
    }
    keys
}

/// The keys, with the one that was last used first.
pub fn read(disk: &dyn Medium) -> Vec<SealingKey> {
    gather(disk, Vec::new())
}

/// Puts `key` first, and mends any copy that differs. Tells whether the card now holds the key.
pub fn store(disk: &dyn Disk, key: SealingKey) -> bool {
    let mut page = [0; PAGE_BYTES];
    page[..PREFIX.len()].copy_from_slice(PREFIX);
    let places = page[PREFIX.len()..CHECKED_BYTES].as_chunks_mut().0;
    for (place, key) in places.iter_mut().zip(&gather(disk, alloc::vec![key])) {
        *place = key.0;
    }
    let digest = Hash::hash(&page[..CHECKED_BYTES]);
    page[CHECKED_BYTES..][..digest.len()].copy_from_slice(&digest);
    let mut found = [0; PAGE_BYTES];
    // The damaged copies come first, so that the last sound one is never the one being written.
    for &is_sound in &[false, true] {
        for &offset in &OFFSETS {
            if read_page(disk, offset, &mut found) == is_sound && !(is_sound && found == page) {
                // The other copies stand in for one that cannot be written.
                let _ = disk.write(offset, &page).and_then(|()| disk.flush());
            }
        }
    }
    read(disk).contains(&key)
}
