//! The boot partition of a card of format 2, with two empty slots.

use std::collections::BTreeSet;
use std::path::Path;

use vehicle_update::card::Card;
use vehicle_update::layout::{self, CLUSTER_BYTES, File, Identity, Layout, Run, Slot};
use vehicle_update::{Disk, environment};

use super::tool;
use crate::support::{Error, Result, files};

pub const DEFAULT_FILE: &str = "/slot.env";
pub const MARK_FILE: &str = "/once.env";
const SECTOR: u32 = 512;
/// They hold the layout, the keyring and the notes.
const RESERVED_SECTORS: u32 = 2048;
/// In the FSInfo sector: the number of free clusters, and where to look for the next.
const FREE_COUNT_AT: u32 = SECTOR + 488;

/// A partition of an image, as mtools works on it.
pub struct Fat32<'a> {
    folder: &'a Path,
    /// The image's name and the partition's offset, as mtools takes them.
    drive: String,
    sectors: u32,
    /// In upper case.
    folders: BTreeSet<String>,
    /// The slots' runs are not filled in until [`Survey::reserve_slots`].
    layout: Layout,
}

impl<'a> Fat32<'a> {
    /// Formats the sectors from `start` on of the file `image` in `folder`.
    pub fn make(folder: &'a Path, image: &str, start: u32, sectors: u32) -> Result<Self> {
        let drive = format!("{image}@@{}", start * SECTOR);
        let (folders, layout) = Default::default();
        let mut fat = Self { folder, drive, sectors, folders, layout };
        let cluster = CLUSTER_BYTES / SECTOR;
        // mformat cannot reserve this many sectors.
        let line = format!(
            "mkfs.fat --invariant -F 32 -g 64/32 -s {cluster} -R {RESERVED_SECTORS} -h {start} \
             -i 56424f54 -n BOOT --offset {start} {image} {}",
            sectors / 2
        );
        tool::run(folder, &line)?;
        let table_sectors = fat.mtools("minfo", "::")?;
        let table_sectors: u32 = table_sectors
            .lines()
            .find_map(|line| line.strip_prefix("Big fatlen=")?.trim().parse().ok())
            .ok_or_else(|| Error::new("minfo does not tell the length of the new FAT"))?;
        let at = |tables: u32| (RESERVED_SECTORS + tables * table_sectors) * SECTOR;
        (fat.layout.tables, fat.layout.data) = ([at(0), at(1)], at(2));

        fat.put(MARK_FILE, &environment::no_mark())?;
        fat.layout.boot_once = fat.offset_of(MARK_FILE)?;
        fat.put(DEFAULT_FILE, &environment::default_slot(Slot::A))?;
        fat.layout.default_letter = fat.offset_of(DEFAULT_FILE)? + environment::LETTER_AT;
        let names = File::ALL.map(File::name);
        names.iter().try_for_each(|name| files::write(&folder.join(name), ""))?;
        for slot in [Slot::A, Slot::B] {
            let path = format!("/{}", slot.letter());
            fat.mtools("mmd", &format!("::{path}"))?;
            fat.mtools("mcopy", &format!("{} ::{path}", names.join(" ")))?;
            fat.layout.slots[slot as usize].folder = fat.offset_of(&path)?;
        }
        Ok(fat)
    }

    fn mtools(&self, program: &str, args: &str) -> Result<String> {
        tool::run(self.folder, &format!("{program} -i {} {args}", self.drive))
    }

    /// Counts from the start of the partition.
    pub fn mark_sector(&self) -> u32 {
        self.layout.boot_once / SECTOR
    }

    /// Writes a file, and makes the folders above it.
    pub fn put(&mut self, path: &str, bytes: &[u8]) -> Result<()> {
        for (end, _) in path.match_indices('/').skip(1) {
            if self.folders.insert(path[..end].to_ascii_uppercase()) {
                self.mtools("mmd", &format!("::{}", &path[..end]))?;
            }
        }
        files::write(&self.folder.join("content"), bytes)?;
        self.mtools("mcopy", &format!("content ::{path}")).map(drop)
    }

    /// Where something of one cluster lies, which `mshowfat` prints as `::/NAME <CLUSTER>`.
    fn offset_of(&self, path: &str) -> Result<u32> {
        let shown = self.mtools("mshowfat", &format!("::{path}"))?;
        let parse = || shown.trim_end().split_once(" <")?.1.strip_suffix('>')?.parse().ok();
        let cluster =
            parse().ok_or_else(|| Error::new(format!("cannot read mshowfat's `{shown}`")))?;
        Ok(self.layout.cluster_offset(cluster))
    }

    pub fn finish(self) -> Survey {
        let clusters = (self.sectors - self.layout.data / SECTOR) / (CLUSTER_BYTES / SECTOR);
        Survey { layout: self.layout, end: clusters + 2 }
    }
}

/// Where mtools has put things.
pub struct Survey {
    layout: Layout,
    /// The number after that of the last cluster.
    end: u32,
}

impl Survey {
    /// Gives the slots' files the clusters that follow all others, and writes the layout. Going
    /// through mtools would mean writing as many zeros as the slots hold.
    pub fn reserve_slots(
        mut self,
        partition: &dyn Disk,
        slot_kb: [u32; 2],
        identity: Identity,
    ) -> vehicle_update::Result<()> {
        let mut table = vec![0; 4 * self.end as usize];
        partition.read(self.layout.tables[0], &mut table)?;
        let links = table.as_chunks::<4>().0;
        let start = links.iter().rposition(|link| *link != [0; 4]).unwrap_or(1) as u32 + 1;
        let free = links.iter().filter(|link| **link == [0; 4]).count() as u32;
        let mut next = start;
        for slot in &mut self.layout.slots {
            for (index, run) in slot.files.iter_mut().enumerate() {
                let clusters = slot_kb.get(index).map_or(1, |kb| kb / (CLUSTER_BYTES / 1024));
                *run = Run { first: next, clusters };
                next += clusters;
            }
        }
        if next >= self.end {
            return Err("the slots do not fit the boot partition".into());
        }
        let summary = [free - (next - start), next].map(u32::to_le_bytes);
        partition.write(FREE_COUNT_AT, summary.as_flattened())?;
        partition.write(layout::FORMAT_2_OFFSET, &self.layout.to_format_2_bytes(identity))?;
        let card = Card::open(partition)?;
        [Slot::A, Slot::B].into_iter().try_for_each(|slot| card.reserve_files(slot))
    }
}
