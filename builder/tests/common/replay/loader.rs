//! What Syslinux does with a card, reading the FAT as it does. The tests in QEMU have the real one.

use vehicle_update::layout::{CLUSTER_BYTES, File, Layout, Slot};
use vehicle_update::{Disk, Medium, boot_once};

use super::card::FrailCard;

pub struct Loaded {
    pub cmdline: String,
    pub kernel: Vec<u8>,
    pub archive: Vec<u8>,
}

fn bytes(card: &FrailCard, offset: u32, length: u32) -> Option<Vec<u8>> {
    let mut bytes = vec![0; length as usize];
    card.read(offset, &mut bytes).ok().map(|()| bytes)
}

fn read_file(card: &FrailCard, layout: &Layout, slot: Slot, file: File) -> Option<Vec<u8>> {
    let entry = bytes(card, layout.slots[slot as usize].folder + 32 * (2 + file as u32), 32)?;
    let mut cluster = u32::from(u16::from_le_bytes([entry[26], entry[27]]));
    let length = u32::from_le_bytes(entry[28..].try_into().unwrap());
    let mut content = Vec::new();
    while let left @ 1.. = length - content.len() as u32 {
        (2..0xfff0).contains(&cluster).then_some(())?;
        content.extend(bytes(card, layout.cluster_offset(cluster), left.min(CLUSTER_BYTES))?);
        let next = bytes(card, layout.tables[0] + 2 * cluster, 2)?;
        cluster = u16::from_le_bytes([next[0], next[1]]).into();
    }
    Some(content)
}

/// The label that is to be booted once. It is cleared, whether or not that works.
fn take_mark(card: &FrailCard, layout: &Layout) -> Option<String> {
    let copies = [layout.boot_once, layout.boot_once + 512];
    let sectors = copies.map(|offset| bytes(card, offset, 512)?.try_into().ok());
    let first_whole = sectors
        .into_iter()
        .flatten()
        .find_map(|sector: boot_once::Sector| Some((sector, boot_once::names_a_label(&sector)?)));
    let (sector, true) = first_whole? else { return None };
    for offset in copies {
        let _ = card.write(offset, &boot_once::blank()).and_then(|()| card.flush());
    }
    Some(String::from_utf8_lossy(&sector[10..][..sector[9].into()]).into_owned())
}

/// Gives `None` where the loader would stop at its prompt.
pub fn load(card: &FrailCard, layout: &Layout) -> Option<Loaded> {
    let default = || String::from_utf8(bytes(card, layout.default_letter, 1)?).ok();
    let label = take_mark(card, layout).or_else(default)?;
    let mut file = if label.starts_with("try-") { File::TrialConfig } else { File::BootConfig };
    let mut slot = Slot::from_letter(label.trim_start_matches("try-").as_bytes())?;
    for _ in 0..2 {
        let config = String::from_utf8(read_file(card, layout, slot, file)?).ok()?;
        let cmdline = config.lines().find_map(|line| line.strip_prefix("APPEND "))?.to_owned();
        if let [Some(kernel), Some(archive)] =
            File::PARTS.map(|part| read_file(card, layout, slot, part))
        {
            return Some(Loaded { cmdline, kernel, archive });
        }
        (slot, file) = (slot.other(), File::BootConfig);
    }
    None
}
