//! A slot's kernel file for U-Boot, on a card of format 2: a script, the device trees and the kernel.
//!
//! They are one part of an update, so a kernel is never started with another build's tree.

use super::u_boot::script_image;
use crate::manifest::card::{Card, CardLoader};
use crate::support::Result;

/// The room for the script, which the card's boot.scr loads and runs.
pub const SCRIPT_BYTES: usize = 0x4000;
/// Each piece starts on a cluster, which U-Boot reads without copying.
const ALIGNMENT: usize = 4096;

pub fn is_taken_by(card: &Card) -> bool {
    card.loader == CardLoader::UBoot
}

/// `trees` has each tree under the value of `fdtfile` that asks for it.
pub fn make(card: &Card, kernel: &[u8], trees: &[(&str, &[u8])]) -> Result<Vec<u8>> {
    let mut bundle = vec![0; SCRIPT_BYTES];
    // Gives the arguments of `load` that say where the piece lies.
    let mut append = |piece: &[u8]| {
        let offset = bundle.len().next_multiple_of(ALIGNMENT);
        bundle.resize(offset, 0);
        bundle.extend(piece);
        format!("{:x} {offset:x}", piece.len())
    };
    let choose = |(name, tree): &(&str, &[u8])| {
        let place = append(tree);
        format!("if test \"x${{fdtfile}}\" = x{name}; then setenv vb_tree {place}; fi\n")
    };
    let choices: String = trees.iter().map(choose).collect();
    let is_arm64 = kernel.get(56..60) == Some(b"ARM\x64");
    let script = include_str!("u_boot_start.cmd")
        .replace("@KERNEL@", &append(kernel))
        .replace("@BOOT@", if is_arm64 { "booti" } else { "bootz" })
        .replace("@CHOICES@\n", &choices)
        .replace("@COMMANDS@", &card.u_boot_commands);
    let image = script_image(script.as_bytes());
    if image.len() > SCRIPT_BYTES {
        let size = image.len();
        let message = format!("U-Boot's script has {size} bytes, and the limit is {SCRIPT_BYTES}");
        return Err(card.place.error(message).note("shorten `disk.u_boot_commands`"));
    }
    bundle[..image.len()].copy_from_slice(&image);
    Ok(bundle)
}
