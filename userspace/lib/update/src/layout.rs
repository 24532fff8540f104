//! Where things lie on a card. It is written once, after the partition table, and never changes.
//!
//! Each file of a slot has a fixed run of clusters, so the vehicle can rewrite it in place with no
//! FAT driver and nothing mounted.

use alloc::format;
use alloc::vec::Vec;

use crate::{Medium, Result};

pub const OFFSET: u32 = 512;
pub const CLUSTER_BYTES: u32 = 4096;
const MAGIC: &[u8; 8] = b"VBLAYOUT";
const FORMAT: u32 = 1;
const WORDS: usize = 28;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Slot {
    A,
    B,
}

impl Slot {
    pub fn from_letter(letter: &[u8]) -> Option<Self> {
        [Self::A, Self::B].into_iter().find(|slot| slot.letter().as_bytes() == letter)
    }

    pub fn letter(self) -> &'static str {
        ["a", "b"][self as usize]
    }

    pub fn other(self) -> Self {
        [Self::B, Self::A][self as usize]
    }
}

/// The files in a slot's folder, in the order of their directory entries.
#[derive(Clone, Copy)]
pub enum File {
    Kernel,
    Initcpio,
    BootConfig,
    TrialConfig,
    Record,
}

impl File {
    pub const ALL: [Self; 5] =
        [Self::Kernel, Self::Initcpio, Self::BootConfig, Self::TrialConfig, Self::Record];
    pub const PARTS: [Self; 2] = [Self::Kernel, Self::Initcpio];

    pub fn name(self) -> &'static str {
        ["kernel", "initcpio", "boot.cfg", "trial.cfg", "record"][self as usize]
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Run {
    pub first: u32,
    pub clusters: u32,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct SlotLayout {
    /// The offset of the folder's directory entries.
    pub folder: u32,
    pub files: [Run; 5],
}

/// Offsets are in bytes from the start of the card.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Layout {
    /// The two copies of the FAT16 table.
    pub tables: [u32; 2],
    /// Cluster 2, which is the first.
    pub data: u32,
    /// The last two sectors of ldlinux.sys.
    pub boot_once: u32,
    /// The letter after `DEFAULT` in syslinux.cfg.
    pub default_letter: u32,
    pub slots: [SlotLayout; 2],
}

impl Layout {
    /// Each number, in the order in which they are stored after the format.
    fn numbers(&mut self) -> impl Iterator<Item = &mut u32> {
        let slots = self.slots.iter_mut().flat_map(|SlotLayout { folder, files }| {
            [folder]
                .into_iter()
                .chain(files.iter_mut().flat_map(|run| [&mut run.first, &mut run.clusters]))
        });
        self.tables
            .iter_mut()
            .chain([&mut self.data, &mut self.boot_once, &mut self.default_letter])
            .chain(slots)
    }

    pub fn to_bytes(mut self) -> Vec<u8> {
        let mut bytes = [&MAGIC[..], &FORMAT.to_le_bytes()].concat();
        bytes.extend(self.numbers().flat_map(|number| number.to_le_bytes()));
        bytes.extend(hmac_sha256::Hash::hash(&bytes));
        bytes
    }

    pub fn read(card: &dyn Medium) -> Result<Self> {
        const CHECKED: usize = MAGIC.len() + 4 * WORDS;
        let mut bytes = [0; CHECKED + 32];
        card.read(OFFSET, &mut bytes)?;
        if !bytes.starts_with(MAGIC)
            || hmac_sha256::Hash::hash(&bytes[..CHECKED]) != bytes[CHECKED..]
        {
            return Err("the card was not made from a disk.img".into());
        }
        let mut words = bytes[MAGIC.len()..].as_chunks().0.iter().copied().map(u32::from_le_bytes);
        if let Some(format) = words.next().filter(|&format| format != FORMAT) {
            return Err(format!("the card has format {format}, and only {FORMAT} is known"));
        }
        let mut layout = Self::default();
        layout.numbers().zip(words).for_each(|(number, word)| *number = word);
        Ok(layout)
    }

    pub fn run(&self, slot: Slot, file: File) -> Run {
        self.slots[slot as usize].files[file as usize]
    }

    pub fn cluster_offset(&self, cluster: u32) -> u32 {
        self.data + (cluster - 2) * CLUSTER_BYTES
    }

    pub fn offset(&self, slot: Slot, file: File) -> u32 {
        self.cluster_offset(self.run(slot, file).first)
    }

    pub fn capacity(&self, slot: Slot, file: File) -> u32 {
        self.run(slot, file).clusters * CLUSTER_BYTES
    }
}
