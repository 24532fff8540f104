//! Where things lie on a card. It is written once, and never changes.
//!
//! Each file of a slot has a fixed run of clusters, so the vehicle can rewrite it in place with no
//! FAT driver and nothing mounted.
//!
//! Format 1 has FAT16, and counts from the start of the card. Format 2 has FAT32, and counts from
//! the start of the first partition, so that all before it is free for a board's own loader.

use alloc::format;
use alloc::vec::Vec;

use crate::{KNOWS_FORMAT_2, Medium, Result};

pub const OFFSET: u32 = 512;
/// Among the reserved sectors of the FAT32.
pub const FORMAT_2_OFFSET: u32 = 8192;
pub const CLUSTER_BYTES: u32 = 4096;
const MAGIC: &[u8; 8] = b"VBLAYOUT";
const FORMAT: u32 = 1;
const WORDS: usize = 28;

/// Tells a card of format 2 from the other disks of a computer.
pub type Identity = [u8; 8];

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

/// Offsets are in bytes from the start of the card, or in format 2 of its first partition.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Layout {
    /// The two copies of the FAT.
    pub tables: [u32; 2],
    /// Cluster 2, which is the first.
    pub data: u32,
    /// The last two sectors of ldlinux.sys, or in format 2 the one of once.env.
    pub boot_once: u32,
    /// The letter after `DEFAULT` in syslinux.cfg, or in format 2 the one in slot.env.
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

    pub fn to_bytes(self) -> Vec<u8> {
        self.sealed(FORMAT, &[])
    }

    pub fn to_format_2_bytes(self, identity: Identity) -> Vec<u8> {
        self.sealed(2, &identity)
    }

    fn sealed(mut self, format: u32, identity: &[u8]) -> Vec<u8> {
        let mut bytes = [&MAGIC[..], &format.to_le_bytes()].concat();
        bytes.extend(self.numbers().flat_map(|number| number.to_le_bytes()));
        bytes.extend(identity);
        bytes.extend(hmac_sha256::Hash::hash(&bytes));
        bytes
    }

    /// Reads a layout of either format.
    pub fn read(card: &dyn Medium) -> Result<Self> {
        Self::read_with_identity(card).map(|(layout, _)| layout)
    }

    pub(crate) fn read_with_identity(card: &dyn Medium) -> Result<(Self, Option<Identity>)> {
        match Self::read_format_1(card) {
            Err(reason) if KNOWS_FORMAT_2 => Self::read_format_2(card).ok_or(reason)?,
            outcome => outcome.map(|layout| (layout, None)),
        }
    }

    /// Gives `None` if there is no sound layout in that place.
    fn read_format_2(partition: &dyn Medium) -> Option<Result<(Self, Option<Identity>)>> {
        const CHECKED: usize = MAGIC.len() + 4 * WORDS + size_of::<Identity>();
        let mut bytes = [0; CHECKED + 32];
        partition.read(FORMAT_2_OFFSET, &mut bytes).ok()?;
        let (checked, digest) = bytes.split_at(CHECKED);
        let (numbers, identity) = checked.strip_prefix(MAGIC)?.split_last_chunk()?;
        if hmac_sha256::Hash::hash(checked) != digest {
            return None;
        }
        let mut words = numbers.as_chunks().0.iter().copied().map(u32::from_le_bytes);
        if let Some(format) = words.next().filter(|&format| format != 2) {
            return Some(Err(format!("the card has format {format}, and only 1 and 2 are known")));
        }
        let mut layout = Self::default();
        layout.numbers().zip(words).for_each(|(number, word)| *number = word);
        Some(Ok((layout, Some(*identity))))
    }

    pub(crate) fn read_format_1(card: &dyn Medium) -> Result<Self> {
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
