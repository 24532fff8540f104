//! Which parts of a FAT12, FAT16 or FAT32 volume are in use.

use super::{Extent, SECTOR};

const ENTRY_BYTES: u64 = 32;
/// Entries 0 and 1 of the table stand for no cluster.
const FIRST_CLUSTER: u64 = 2;
const FREE: u64 = 0;

pub(super) struct Volume {
    /// The first allocation table.
    pub table: Extent,
    /// Before this lie the reserved sectors, the tables and any fixed root folder.
    data_start: u64,
    cluster_bytes: u64,
    clusters: u64,
    entry_bits: u64,
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

impl Volume {
    /// `None` unless this is the boot sector of a volume that fits in `room` bytes.
    pub fn parse(boot_sector: &[u8; SECTOR as usize], room: u64) -> Option<Self> {
        let field = |at: usize, bytes: usize| little_endian(&boot_sector[at..at + bytes]);
        let either = |short, long| if short == 0 { long } else { short };
        let (per_cluster, reserved, tables) = (field(13, 1), field(14, 2), field(16, 1));
        if field(510, 2) != 0xaa55 || field(11, 2) != SECTOR || reserved * tables == 0 {
            return None;
        }
        let (short_table, root) = (field(22, 2), (field(17, 2) * ENTRY_BYTES).div_ceil(SECTOR));
        let (table, sectors) =
            (either(short_table, field(36, 4)), either(field(19, 2), field(32, 4)));
        let data_start = reserved + tables * table + root;
        let clusters = sectors.checked_sub(data_start)?.checked_div(per_cluster)?;
        let entry_bits = match (short_table, clusters) {
            (0, _) => 32,
            (_, ..4085) => 12,
            _ => 16,
        };
        let is_sound = sectors * SECTOR <= room
            && (FIRST_CLUSTER + clusters) * entry_bits <= table * SECTOR * 8;
        is_sound.then_some(Self {
            table: reserved * SECTOR..(reserved + table) * SECTOR,
            data_start: data_start * SECTOR,
            cluster_bytes: per_cluster * SECTOR,
            clusters,
            entry_bits,
        })
    }

    /// `table` is what lies at [`Self::table`].
    pub fn used(&self, table: &[u8]) -> Vec<Extent> {
        let mask = (1 << self.entry_bits.min(28)) - 1;
        let bad = mask - 8;
        let mut used = Vec::from([0..self.data_start; 1]);
        for cluster in 0..self.clusters {
            let bit = (FIRST_CLUSTER + cluster) * self.entry_bits;
            let bytes = &table[(bit / 8) as usize..(bit + self.entry_bits).div_ceil(8) as usize];
            let entry = little_endian(bytes) >> (bit % 8) & mask;
            if entry != FREE && entry != bad {
                let start = self.data_start + cluster * self.cluster_bytes;
                used.push(start..start + self.cluster_bytes);
            }
        }
        used
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::plan::host::find_program;

    #[test]
    fn a_file_is_used_bad_clusters_are_not_and_a_spoilt_boot_sector_stays_in_bounds() {
        let mut random = fastrand::Rng::with_seed(13);
        for (bits, kilobytes) in [(12, 1000), (16, 8000), (32, 40_000)] {
            let scratch = tempfile::tempdir().unwrap();
            fs::write(scratch.path().join("file"), [0xab; 5 * 512]).unwrap();
            fs::write(scratch.path().join("bad"), "900\n901\n").unwrap();
            let make = format!("mkfs.fat -C -F {bits} -s 1 -l bad image {kilobytes}");
            for line in [&make, "mcopy -i image file ::"] {
                let words: Vec<_> = line.split(' ').collect();
                let command = duct::cmd(find_program(words[0]).unwrap(), &words[1..]);
                command.dir(scratch.path()).read().unwrap();
            }
            let image = fs::read(scratch.path().join("image")).unwrap();
            let at = |extent: &Extent| &image[extent.start as usize..extent.end as usize];
            let (boot_sector, room) = (image.first_chunk().unwrap(), image.len() as u64);
            let volume = Volume::parse(boot_sector, room).unwrap();
            let used = volume.used(at(&volume.table));
            // FAT32's root folder is a cluster too.
            assert_eq!((volume.entry_bits, used.len()), (bits, 6 + usize::from(bits == 32)));
            assert_eq!(used.iter().filter(|extent| at(extent) == [0xab; 512]).count(), 5);

            for _ in 0..200 {
                let mut spoilt = *boot_sector;
                spoilt[random.usize(11..40)] = random.u8(..);
                if let Some(volume) = Volume::parse(&spoilt, room) {
                    assert!(volume.used(at(&volume.table)).iter().all(|own| own.end <= room));
                }
            }
        }
    }
}
