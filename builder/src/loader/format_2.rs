//! The scripts from which GRUB and U-Boot choose a slot on a card of format 2.

use vehicle_update::environment;

use super::bundle::SCRIPT_BYTES;
use super::u_boot::script_image;
use crate::manifest::card::CardLoader;

/// The loader's own files, by their paths. `mark_sector` counts from the start of the card.
pub fn files(loader: CardLoader, mark_sector: u32) -> Vec<(&'static str, Vec<u8>)> {
    if loader == CardLoader::Grub {
        // Debian's GRUB looks here, wherever it was started from.
        return vec![("/EFI/debian/grub.cfg", include_bytes!("grub.cfg").into())];
    }
    let script = include_str!("u_boot_choose.cmd")
        .replace("@SCRIPT_BYTES@", &format!("{SCRIPT_BYTES:x}"))
        .replace("@MARK_SECTOR@", &format!("{mark_sector:x}"));
    // Not every U-Boot can add to an address, which changing one byte of the mark would take.
    let cleared = environment::no_mark().into();
    vec![("/boot.scr", script_image(script.as_bytes())), ("/cleared.env", cleared)]
}
