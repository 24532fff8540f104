//! The text of a slot's boot.cfg and trial.cfg.

use alloc::format;
use alloc::string::String;

use crate::card::{CARD_KEY, SLOT_KEY};
use crate::environment::SIGNATURE;
use crate::layout::{Identity, Slot};
use crate::to_hex;

/// GRUB drops a line that has no end. So in format 2 a file is filled up with line ends to this
/// length, and a power cut cannot leave the old text with the new length.
const FORMAT_2_BYTES: usize = 2048;

/// The loader reads a slot's file only once it has chosen that slot, so a torn one does no harm.
///
/// Builds check each other's files against this text, so it is fixed for the card's format. The
/// last line is left open, for more words of the kernel's command line.
#[inline(always)]
pub fn start(identity: Option<Identity>, slot: Slot, cmdline: &str) -> String {
    match identity {
        Some(identity) => start_for_format_2(identity, slot, cmdline),
        None => start_for_format_1(slot, cmdline),
    }
}

fn start_for_format_2(identity: Identity, slot: Slot, cmdline: &str) -> String {
    let (cmdline, card, slot) = (cmdline.replace('\\', r"\\"), to_hex(&identity), slot.letter());
    format!("{SIGNATURE}bootargs={cmdline} {CARD_KEY}={card} {SLOT_KEY}={slot}")
}

/// Without ONERROR the loader would wait at its prompt if it could not load the kernel.
fn start_for_format_1(slot: Slot, cmdline: &str) -> String {
    let (this, other) = (slot.letter(), slot.other().letter());
    format!(
        "DEFAULT linux\nNOESCAPE 1\nONERROR other\nLABEL other\nCONFIG /{other}/boot.cfg\n\
         LABEL linux\nLINUX /{this}/kernel\nINITRD /{this}/initcpio\nAPPEND {cmdline} {SLOT_KEY}={this}"
    )
}

#[inline(always)]
pub fn plain(identity: Option<Identity>, slot: Slot, cmdline: &str) -> String {
    match identity {
        Some(identity) => start_for_format_2(identity, slot, cmdline) + "\n",
        None => plain_for_format_1(slot, cmdline),
    }
}

fn plain_for_format_1(slot: Slot, cmdline: &str) -> String {
    start_for_format_1(slot, cmdline) + "\n"
}

/// The whole file of format 2.
pub fn padded(text: &str) -> String {
    format!("{text:\n<FORMAT_2_BYTES$}")
}

/// How much of a file of format 2 means something: the signature, and one line.
pub fn unpadded_length(file: &[u8]) -> usize {
    file.split_inclusive(|&byte| byte == b'\n').take(2).map(<[u8]>::len).sum()
}

/// Whether a file ends as a plain one does.
pub fn is_plain(text: &[u8]) -> bool {
    let last_word = text.rsplit(|&byte| byte == b' ').next().unwrap_or_default();
    last_word.starts_with(SLOT_KEY.as_bytes()) && last_word.ends_with(b"\n")
}
