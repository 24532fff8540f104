//! Reads a small file out of a slot's cpio archive, where it lies.

use alloc::vec::Vec;

use crate::card::Card;
use crate::layout::{File, Slot};
use crate::{CHUNK, Digest, Span, from_hex};

/// The updater's settings, among them the key that the image trusts.
pub const CONFIG_FILE: &str = "/etc/update.conf";
/// In the status file: the key that the build in the other slot trusts.
pub const OTHER_KEY: &str = "other_key";

const MAGIC: &[u8] = b"070701";
const HEADER_BYTES: usize = 110;
const SIZE_AT: usize = 54;
const NAME_SIZE_AT: usize = 94;

/// Up to 4,096 bytes of the file at an absolute path. Damage on the way to it gives `None`.
pub fn find(mut archive: Span<'_>, path: &str) -> Option<Vec<u8>> {
    let mut buffer = [0; CHUNK];
    loop {
        let front = { archive }.take(&mut buffer[..256]).ok()?;
        let (header, name) = front.split_first_chunk::<HEADER_BYTES>()?;
        let number = |at: usize| {
            let append = |sum: u32, &digit| Some(sum << 4 | char::from(digit).to_digit(16)?);
            header.get(at..at + 8)?.iter().try_fold(0, append).filter(|&number| number < 1 << 30)
        };
        let size = number(SIZE_AT).filter(|_| header.starts_with(MAGIC))?;
        let start = (HEADER_BYTES as u32 + number(NAME_SIZE_AT)?).next_multiple_of(4);
        if matches!(name.strip_prefix(path.as_bytes().get(1..)?), Some([0, ..])) {
            return archive.part(start, size).ok()?.take(&mut buffer).ok().map(Vec::from);
        }
        let end = start + size.next_multiple_of(4);
        archive = archive.part(end, archive.length.checked_sub(end)?).ok()?;
    }
}

pub fn find_in_slot(card: &Card<'_>, slot: Slot, path: &str) -> Option<Vec<u8>> {
    let length = card.header(slot).ok()??.parts[1].bytes;
    find(card.span(slot, File::Initcpio, length).ok()?, path)
}

/// The public key that the content of [`CONFIG_FILE`] names.
pub fn trusted_key(config: &[u8]) -> Option<Digest> {
    from_hex(config.rsplit(u8::is_ascii_whitespace).find_map(|word| word.strip_prefix(b"key="))?)
}
