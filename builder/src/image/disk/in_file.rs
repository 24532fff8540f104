//! A card's boot area in its image file, so that a large archive is not copied in memory first.

use std::fs::File;
use std::os::unix::fs::FileExt;

use vehicle_update::{Disk, Medium, Result};

pub struct InFile<'a> {
    pub file: &'a File,
    /// Where the boot area starts.
    pub start: u64,
}

impl Medium for InFile<'_> {
    fn read(&self, offset: u32, buffer: &mut [u8]) -> Result<()> {
        let read = self.file.read_exact_at(buffer, self.start + u64::from(offset));
        read.map_err(|cause| cause.to_string())
    }
}

impl Disk for InFile<'_> {
    fn write(&self, offset: u32, bytes: &[u8]) -> Result<()> {
        let written = self.file.write_all_at(bytes, self.start + u64::from(offset));
        written.map_err(|cause| cause.to_string())
    }

    /// The file is synced once, before it takes the old one's place.
    fn flush(&self) -> Result<()> {
        Ok(())
    }
}
