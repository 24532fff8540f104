//! What has U-Boot choose a slot as Syslinux does, so that the vehicle's side is the same for both.

use vehicle_update::boot_once;

pub const SCRIPT: &str = "boot.scr";
/// The sectors that the script compares with and writes, and then the two boot-once sectors.
pub const MARKS: &str = "marks.bin";

pub fn marks() -> Vec<u8> {
    let named = ["a", "try-a", "b", "try-b"].map(boot_once::naming);
    [named, [boot_once::blank(); 4]].as_flattened().concat()
}

/// The script in the legacy image format, as `mkimage -T script` wraps it.
pub fn script() -> Vec<u8> {
    const MAGIC: u32 = 0x2705_1956;
    /// Linux, any processor, a script, not compressed.
    const KIND: [u8; 4] = [5, 0, 6, 0];
    let crc = |bytes: &[u8]| {
        let mut crc = flate2::Crc::new();
        crc.update(bytes);
        crc.sum()
    };
    let text = include_bytes!("u_boot.cmd");
    let body = [&(text.len() as u32).to_be_bytes(), &[0; 4], &text[..]].concat();
    let words = [MAGIC, 0, 0, body.len() as u32, 0, 0, crc(&body)].map(u32::to_be_bytes);
    let mut header = [words.as_flattened(), &KIND, &[0; 32]].concat();
    let sum = crc(&header);
    header[4..8].copy_from_slice(&sum.to_be_bytes());
    [header, body].concat()
}
