//! The text of a slot's boot.cfg and trial.cfg.

use alloc::format;
use alloc::string::String;

use crate::card::SLOT_KEY;
use crate::layout::Slot;

/// The loader reads a slot's file only once it has chosen that slot, so a torn one does no harm.
/// Without ONERROR it would wait at its prompt if it could not load the kernel.
///
/// Builds check each other's files against this text, so it is fixed for the card's format. The
/// last line is left open, for more words of the kernel's command line.
pub fn start(slot: Slot, cmdline: &str) -> String {
    let (this, other) = (slot.letter(), slot.other().letter());
    format!(
        "DEFAULT linux\nNOESCAPE 1\nONERROR other\nLABEL other\nCONFIG /{other}/boot.cfg\n\
         LABEL linux\nLINUX /{this}/kernel\nINITRD /{this}/initcpio\nAPPEND {cmdline} {SLOT_KEY}={this}"
    )
}

pub fn plain(slot: Slot, cmdline: &str) -> String {
    start(slot, cmdline) + "\n"
}

/// Whether a file ends as a plain one does.
pub fn is_plain(text: &[u8]) -> bool {
    let last_word = text.rsplit(|&byte| byte == b' ').next().unwrap_or_default();
    last_word.starts_with(SLOT_KEY.as_bytes()) && last_word.ends_with(b"\n")
}
