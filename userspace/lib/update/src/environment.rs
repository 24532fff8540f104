//! The small files from which the loaders of card format 2 learn what to boot.
//!
//! They are GRUB environment blocks, which U-Boot's `env import -t` reads too. The default slot and
//! the mark each fill one sector, in which only one byte ever changes.

use crate::boot_once::Sector;
use crate::layout::Slot;

pub const SIGNATURE: &str = "# GRUB Environment Block\n";
/// Where the letter lies in either sector.
pub const LETTER_AT: u32 = SIGNATURE.len() as u32 + 5;

/// Each label that can be booted once, with its letter in the mark.
const MARKS: [(&str, u8); 4] = [("a", b'a'), ("b", b'b'), ("try-a", b'A'), ("try-b", b'B')];
const NO_MARK: u8 = b'-';

fn sector(name: &[u8; 4], letter: u8) -> Sector {
    let text = [SIGNATURE.as_bytes(), name, &[b'=', letter, b'\n']].concat();
    let mut sector = [b'#'; 512];
    sector[..text.len()].copy_from_slice(&text);
    sector
}

pub fn default_slot(slot: Slot) -> Sector {
    sector(b"slot", slot.letter().as_bytes()[0])
}

pub fn no_mark() -> Sector {
    sector(b"once", NO_MARK)
}

/// A label that the loaders do not know gives no mark.
pub fn mark(label: &str) -> Sector {
    let known = MARKS.iter().find(|(name, _)| *name == label);
    sector(b"once", known.map_or(NO_MARK, |&(_, letter)| letter))
}

/// The label that a sector names. As for the loaders, what follows its line does not matter.
pub fn marked_label(found: &Sector) -> Option<&'static str> {
    let line = ..LETTER_AT as usize + 2;
    MARKS.iter().map(|&(label, _)| label).find(|label| mark(label)[line] == found[line])
}
