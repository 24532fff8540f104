//! Syslinux's auxiliary data sector, whose tag 1 names a label to boot once.

const FIRST_MAGIC: u32 = 0x5a2d_2fa5;
/// What the checksum and the data words add up to.
const SUM: u32 = 0xa304_1767;
const LAST_MAGIC: u32 = 0xdd28_bf64;
const BOOT_ONCE: u8 = 1;
const DATA: core::ops::Range<usize> = 8..508;

pub type Sector = [u8; 512];

fn sealed(mut sector: Sector) -> Sector {
    let words = sector[DATA].as_chunks().0.iter().copied().map(u32::from_le_bytes);
    let checksum = words.fold(SUM, u32::wrapping_sub);
    for (at, word) in [(0, FIRST_MAGIC), (4, checksum), (DATA.end, LAST_MAGIC)] {
        sector[at..at + 4].copy_from_slice(&word.to_le_bytes());
    }
    sector
}

/// A sector that names no label.
pub fn blank() -> Sector {
    sealed([0; 512])
}

pub fn naming(label: &str) -> Sector {
    let mut sector = [0; 512];
    sector[DATA][..2].copy_from_slice(&[BOOT_ONCE, label.len() as u8]);
    sector[DATA][2..][..label.len()].copy_from_slice(label.as_bytes());
    sealed(sector)
}

/// Whether the sector names a label, or `None` if the loader would pass it over as damaged.
pub fn names_a_label(sector: &Sector) -> Option<bool> {
    (sealed(*sector) == *sector).then(|| sector[DATA.start] == BOOT_ONCE)
}
