//! What one boot leaves for the next, in the 8 KiB before the FAT.
//!
//! A note has a format, a length and a checksum, so one that is torn, or was never written, reads
//! as none. Nothing depends on a note being there.

use alloc::vec::Vec;

use crate::Result;
use crate::card::Card;

const START: u32 = (1 << 20) - 8192;
const FORMAT: u8 = 1;
/// The format, the length, and the start of the text's digest.
const PREFIX_BYTES: usize = 7;

/// A note's place and its room.
#[derive(Clone, Copy)]
pub struct Note {
    offset: u32,
    pub max_bytes: usize,
}

/// How often in a row the fallback has handed back to a slot that did not get through its boot.
pub const FAILED_BOOTS: Note = Note { offset: 0, max_bytes: 1 };
/// How many boots in a row have ended early because a program hung.
pub const HANGS: Note = Note { offset: 512, max_bytes: 1 };
/// Why the vehicle restarts. It is empty while the vehicle runs.
pub const RESTART: Note = Note { offset: 1024, max_bytes: 200 };
/// What was last found damaged on the card.
pub const DAMAGE: Note = Note { offset: 1536, max_bytes: 200 };
/// The end of a trial's system log.
pub const LAST_LINES: Note = Note { offset: 4096, max_bytes: 2000 };

fn sealed(text: &[u8]) -> Vec<u8> {
    let [low, high] = (text.len() as u16).to_le_bytes();
    [&[FORMAT, low, high], &hmac_sha256::Hash::hash(text)[..4], text].concat()
}

impl Note {
    pub fn read(self, card: &Card<'_>) -> Option<Vec<u8>> {
        let found = card.read_vec(START + self.offset, PREFIX_BYTES + self.max_bytes).ok()?;
        let length = usize::from(u16::from_le_bytes([found[1], found[2]]));
        let text = found[PREFIX_BYTES..].get(..length)?;
        found.starts_with(&sealed(text)).then(|| text.into())
    }

    /// Keeps as much as there is room for.
    pub fn write(self, card: &Card<'_>, text: &[u8]) -> Result<()> {
        card.commit(START + self.offset, &sealed(&text[..text.len().min(self.max_bytes)]))
    }

    pub fn count(self, card: &Card<'_>) -> u8 {
        self.read(card).and_then(|bytes| bytes.first().copied()).unwrap_or(0)
    }

    /// Counts one more, and tells whether that was done and stays within `limit`.
    pub fn count_up_to(self, card: &Card<'_>, limit: u8) -> bool {
        let count = self.count(card);
        count < limit && self.write(card, &[count + 1]).is_ok()
    }
}
