//! The empty file system of /log: on a new card, or as a list of blocks for a vehicle to write.

use std::fs::File;
use std::ops::Range;
use std::path::Path;

use vehicle_update::format_log::{BLOCK_BYTES, push_run};

use super::{Sparse, tool};
use crate::manifest::card::LOG_MB;
use crate::support::{Context, Error, Result};

const UUID: &str = "76656869-636c-4520-8c6f-670000000001";
const SECTOR: u64 = 512;
const SECTORS_PER_BLOCK: u32 = 8;
/// That of the largest card that a manifest can ask for.
const MAX_SECTORS: u32 = 131_072 * 2048;

const IMAGE: &str = "log";
const ZEROS: &[u8; BLOCK_BYTES] = &[0; BLOCK_BYTES];
const EXT4_SECTORS: u32 = LOG_MB * 2048;

/// Makes the ext2 of card format 1 in the file `image` in `folder`, from the sector `start` on.
pub fn make(folder: &Path, image: &str, start: u32, sectors: u32) -> Result<()> {
    let (offset, blocks) = (u64::from(start) * SECTOR, sectors / SECTORS_PER_BLOCK);
    let line = format!(
        "mke2fs -q -F -b {BLOCK_BYTES} -I 256 -i 16384 -m 0 -L log -U {UUID} \
         -O none,filetype,sparse_super,large_file \
         -E offset={offset},hash_seed={UUID},root_owner=0:0 {image} {blocks}"
    );
    tool::run(folder, &line).map(drop)
}

/// The same for the ext4 of card format 2. It is small, and the vehicle grows it while it is
/// mounted, which `meta_bg` allows to any size.
pub fn make_ext4(folder: &Path, image: &str, start: u32, sectors: u32) -> Result<()> {
    let (offset, blocks) =
        (u64::from(start) * SECTOR, sectors.min(EXT4_SECTORS) / SECTORS_PER_BLOCK);
    // Its one group is half as long as those that will follow, each with as many inodes.
    let line = format!(
        "mke2fs -q -F -b {BLOCK_BYTES} -I 256 -i 32768 -m 0 -L log -U {UUID} -J size=16 \
         -O none,has_journal,filetype,sparse_super,large_file,extent,dir_index,dir_nlink,\
         extra_isize,meta_bg,64bit,metadata_csum \
         -E offset={offset},hash_seed={UUID},root_owner=0:0,nodiscard,lazy_itable_init=0 \
         {image} {blocks}"
    );
    tool::run(folder, &line).map(drop)
}

/// What turns a partition of `sectors`, whatever it holds, into an empty /log of ext2.
pub fn log_partition_as_runs(sectors: u32) -> Result<Vec<u8>> {
    if !(1..=MAX_SECTORS).contains(&sectors) {
        return Err(damaged_table(sectors));
    }
    as_runs(sectors, make, |groups| listed_ranges(groups, "Inode table at "))
}

/// The same for a card of format 2.
pub fn ext4_log_partition_as_runs(sectors: u32) -> Result<Vec<u8>> {
    if sectors < EXT4_SECTORS {
        return Err(damaged_table(sectors));
    }
    // What is not free includes the journal, whose old content could otherwise be replayed.
    as_runs(EXT4_SECTORS, make_ext4, |groups| {
        let free = listed_ranges(groups, "Free blocks: ")?;
        let starts = [1].into_iter().chain(free.iter().map(|range| range.end));
        let ends = free.iter().map(|range| range.start).chain([EXT4_SECTORS / SECTORS_PER_BLOCK]);
        Ok(starts.zip(ends).map(|(start, end)| start..end).collect())
    })
}

fn damaged_table(sectors: u32) -> Error {
    Error::new(format!("the card gives /log {sectors} sectors"))
        .note("its partition table is damaged, so it has to be written again")
}

/// `to_clear` finds the blocks that must be zeros in what dumpe2fs prints.
fn as_runs(
    sectors: u32,
    make: fn(&Path, &str, u32, u32) -> Result<()>,
    to_clear: fn(&str) -> Result<Vec<Range<u32>>>,
) -> Result<Vec<u8>> {
    let scratch = tempfile::tempdir().context("cannot make a temporary folder")?;
    let path = scratch.path().join(IMAGE);
    let sized = File::create(&path).and_then(|file| file.set_len(u64::from(sectors) * SECTOR));
    sized.cannot("write", &path)?;
    make(scratch.path(), IMAGE, 0, sectors)?;

    // The first block has the superblock, which is cleared first and written last.
    let mut runs = Vec::new();
    push_run(&mut runs, 0, 1, ZEROS);
    for range in to_clear(&tool::run(scratch.path(), &format!("dumpe2fs {IMAGE}"))?)? {
        push_run(&mut runs, range.start, range.len() as u32, ZEROS);
    }
    for (offset, block) in Sparse::load(&path)?.into_blocks().rev() {
        push_run(&mut runs, (offset / BLOCK_BYTES as u64) as u32, 1, &block);
    }
    Ok(runs)
}

/// The blocks that dumpe2fs lists for each group after `label`, as `7-70 (+7)` or `5, 80-90`.
fn listed_ranges(groups: &str, label: &str) -> Result<Vec<Range<u32>>> {
    let lists = groups.lines().filter_map(|line| line.strip_prefix("  ")?.strip_prefix(label));
    let parse = |item: &str| {
        let range = item.split(' ').next()?;
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        Some(first.parse().ok()?..last.parse::<u32>().ok()? + 1)
    };
    let unreadable = |item| Error::new(format!("cannot read dumpe2fs's `{label}{item}`"));
    let items = lists.flat_map(|list| list.split(", "));
    items.map(|item| parse(item).ok_or_else(|| unreadable(item))).collect()
}
