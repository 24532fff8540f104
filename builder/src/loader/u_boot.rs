//! The board's own U-Boot, with a script on the card that has it choose a slot as Syslinux does.

use vehicle_update::boot_once;

use super::{BootLoader, BootPartition};
use crate::support::Result;

const SCRIPT: &str = "boot.scr";
/// The sectors that the script compares with and writes, and then the two boot-once sectors.
const MARKS: &str = "marks.bin";

pub struct UBoot;

impl BootLoader for UBoot {
    fn install(&self, partition: &dyn BootPartition) -> Result<()> {
        partition.put(MARKS, &marks())?;
        partition.put(SCRIPT, &script_image(include_bytes!("u_boot.cmd")))
    }

    fn boot_once_file(&self) -> &'static str {
        MARKS
    }
}

fn marks() -> Vec<u8> {
    let named = ["a", "try-a", "b", "try-b"].map(boot_once::naming);
    [named, [boot_once::blank(); 4]].as_flattened().concat()
}

/// A script in the legacy image format, as `mkimage -T script` wraps it.
pub(super) fn script_image(text: &[u8]) -> Vec<u8> {
    const MAGIC: u32 = 0x2705_1956;
    /// Linux, any processor, a script, not compressed.
    const KIND: [u8; 4] = [5, 0, 6, 0];
    let crc = |bytes: &[u8]| {
        let mut crc = flate2::Crc::new();
        crc.update(bytes);
        crc.sum()
    };
    let body = [&(text.len() as u32).to_be_bytes(), &[0; 4], text].concat();
    let words = [MAGIC, 0, 0, body.len() as u32, 0, 0, crc(&body)].map(u32::to_be_bytes);
    let mut header = [words.as_flattened(), &KIND, &[0; 32]].concat();
    let sum = crc(&header);
    header[4..8].copy_from_slice(&sum.to_be_bytes());
    [header, body].concat()
}
