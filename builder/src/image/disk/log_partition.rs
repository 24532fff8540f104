//! The empty file system of /log: on a new card, or as a list of blocks for a vehicle to write.

use std::fs::File;
use std::path::Path;

use vehicle_update::format_log::{BLOCK_BYTES, push_run};

use super::{Sparse, tool};
use crate::support::{Context, Error, Result};

const UUID: &str = "76656869-636c-4520-8c6f-670000000001";
const SECTOR: u64 = 512;
const SECTORS_PER_BLOCK: u32 = 8;
/// That of the largest card that a manifest can ask for.
const MAX_SECTORS: u32 = 131_072 * 2048;

/// Makes it in the file `image` in `folder`, from the sector `start` on.
pub fn make(folder: &Path, image: &str, start: u32, sectors: u32) -> Result<()> {
    let (offset, blocks) = (u64::from(start) * SECTOR, sectors / SECTORS_PER_BLOCK);
    let line = format!(
        "mke2fs -q -F -b {BLOCK_BYTES} -I 256 -i 16384 -m 0 -L log -U {UUID} \
         -O none,filetype,sparse_super,large_file \
         -E offset={offset},hash_seed={UUID},root_owner=0:0 {image} {blocks}"
    );
    tool::run(folder, &line).map(drop)
}

/// What turns a partition of `sectors`, whatever it holds, into an empty /log.
pub fn log_partition_as_runs(sectors: u32) -> Result<Vec<u8>> {
    const IMAGE: &str = "log";
    const ZEROS: &[u8; BLOCK_BYTES] = &[0; BLOCK_BYTES];
    if !(1..=MAX_SECTORS).contains(&sectors) {
        return Err(Error::new(format!("the card gives /log {sectors} sectors"))
            .note("its partition table is damaged, so it has to be written again"));
    }
    let scratch = tempfile::tempdir().context("cannot make a temporary folder")?;
    let path = scratch.path().join(IMAGE);
    let sized = File::create(&path).and_then(|file| file.set_len(u64::from(sectors) * SECTOR));
    sized.cannot("write", &path)?;
    make(scratch.path(), IMAGE, 0, sectors)?;

    // The first block has the superblock, which is cleared first and written last.
    let mut runs = Vec::new();
    push_run(&mut runs, 0, 1, ZEROS);
    let groups = tool::run(scratch.path(), &format!("dumpe2fs {IMAGE}"))?;
    for line in groups.lines().filter_map(|line| line.trim().strip_prefix("Inode table at ")) {
        let range = line.split(' ').next().and_then(|range| range.split_once('-'));
        let range = range.and_then(|(first, last)| Some((first.parse().ok()?, last.parse().ok()?)));
        let (first, last): (u32, u32) =
            range.ok_or_else(|| Error::new(format!("cannot read dumpe2fs's line `{line}`")))?;
        push_run(&mut runs, first, last - first + 1, ZEROS);
    }
    for (offset, block) in Sparse::load(&path)?.into_blocks().rev() {
        push_run(&mut runs, (offset / BLOCK_BYTES as u64) as u32, 1, &block);
    }
    Ok(runs)
}
