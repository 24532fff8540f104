//! A stand-in for the vehicle's card: an empty boot partition, then an ext2 one for /log.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use crate::plan::host::find_program;
use crate::support::{Context, Result};

const SECTOR: u32 = 512;
/// The first sector and the length of each partition.
const PARTITIONS: [(u32, u32); 2] = [(2048, 2048), (4096, 64 * 2048)];
const LINUX_PARTITION: u32 = 0x83;

pub fn create(path: &Path) -> Result<()> {
    let mut sector = vec![0; 446];
    for (start, length) in PARTITIONS {
        sector.extend([0, LINUX_PARTITION, start, length].map(u32::to_le_bytes).as_flattened());
    }
    sector.resize(510, 0);
    sector.extend([0x55, 0xaa]);
    let [_, (start, length)] = PARTITIONS;
    let partial = path.with_extension("partial");
    let mut file = File::create(&partial).cannot("write", &partial)?;
    file.write_all(&sector).cannot("write", &partial)?;
    file.set_len(u64::from(start + length) * u64::from(SECTOR)).cannot("write", &partial)?;

    let mke2fs = find_program("mke2fs").unwrap_or_else(|| "mke2fs".into());
    let (offset, size) = (format!("offset={}", start * SECTOR), format!("{}k", length / 2));
    let command = duct::cmd!(mke2fs, "-q", "-F", "-t", "ext2", "-E", offset, &partial, size);
    command.stdin_null().stdout_null().run().cannot("format", &partial)?;
    fs::rename(&partial, path).cannot("write", path)
}
