//! Every write that a guest makes to its card, as QEMU's blklogwrites driver records it.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::json;
use vehicle_builder::boot::Machine;

pub const SECTOR: usize = 512;

pub struct Write {
    pub offset: u32,
    pub bytes: Vec<u8>,
}

/// The command that boots from `card`, with a new log at `log`.
pub fn boot_command(machine: &mut Machine<'_>, card: &Path, log: &Path) -> Command {
    File::create(log).unwrap();
    machine.from_disk = true;
    let mut command = machine.command("stdio");
    let (card, log) = (card.display(), log.display());
    command.arg("-drive");
    command.arg(format!("if=ide,driver=blklogwrites,file.filename={card},log.filename={log}"));
    command
}

/// What stands for `card` as any machine's disk, with a new log at `log`.
pub fn logged(card: &Path, log: &Path) -> PathBuf {
    File::create(log).unwrap();
    let drive = json!({
        "driver": "blklogwrites",
        "file": { "driver": "file", "filename": card },
        "log": { "driver": "file", "filename": log },
    });
    format!("json:{}", json!({ "file": drive })).into()
}

/// The writes in their order. One that QEMU was killed in the middle of logging is left out.
pub fn read(log: &Path) -> Vec<Write> {
    let log = fs::read(log).unwrap();
    // The log's first sector describes it. Each entry is one sector, and then the data.
    let (mut rest, mut writes) = (&log[SECTOR..], Vec::new());
    while let Some(entry) = rest.split_off(..SECTOR) {
        let [offset, length] =
            [0, 1].map(|field| u64::from_le_bytes(entry.as_chunks().0[field]) as usize * SECTOR);
        let Some(bytes) = rest.split_off(..length) else { break };
        // An entry with no data is a flush.
        if length > 0 {
            writes.push(Write { offset: offset.try_into().unwrap(), bytes: bytes.to_vec() });
        }
    }
    writes
}

/// The logged writes, a sector each, so that it does not matter how the guest has merged them.
pub fn sectors(log: &Path) -> Vec<Write> {
    let mut sectors = Vec::new();
    for write in read(log) {
        let pieces = (write.offset..).step_by(SECTOR).zip(write.bytes.chunks(SECTOR));
        sectors.extend(pieces.map(|(offset, bytes)| Write { offset, bytes: bytes.to_vec() }));
    }
    sectors
}
