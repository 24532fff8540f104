//! Opening files to be read.

use crate::reply::{NOT_A_FILE, PAST_THE_END, Reply, Result};
use vehicle_sys::fs::{self, Access, Kind, Metadata};
use vehicle_sys::io::Fd;

/// The size that files in `/sys` claim, whatever they hold. Those in `/proc` claim none.
const PAGE_BYTES: usize = 4096;

/// It is asked before opening, because opening a device is enough to start a watchdog.
pub fn regular(path: &[u8]) -> Result<Metadata> {
    Some(fs::metadata(path)?)
        .filter(|found| found.kind() == Kind::File)
        .ok_or_else(|| NOT_A_FILE.into())
}

pub fn open(path: &[u8], offset: u64) -> Result<Fd> {
    let size = regular(path)?.size;
    let file = fs::open(path, Access::ReadNow)?;
    if size > 0 && offset > size {
        return Err(PAST_THE_END.into());
    }
    if offset > 0 {
        file.seek(offset)?;
    }
    Ok(file)
}

/// Answers SIZE. Clients stop at the size that they are told, so a false one is not passed on.
pub fn size(path: &[u8]) -> Result {
    let Metadata { size, blocks, .. } = regular(path)?;
    if blocks == 0
        && size <= PAGE_BYTES as u64
        && open(path, 0)?.read(&mut [0; PAGE_BYTES + 1]) != Ok(size as usize)
    {
        // The code is not 550, which curl takes to mean that there is no such file.
        return Err("504 The size is not known until the file is read".into());
    }
    Ok(Reply::with_number("213 ", size, ""))
}
