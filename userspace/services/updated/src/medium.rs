//! The card's device and uploaded files, as media.

use alloc::format;

use vehicle_sys::fs::{self, Access};
use vehicle_sys::io::Fd;
use vehicle_sys::{Errno, device};
use vehicle_update::{Disk, Medium, Result};

pub struct Opened {
    file: Fd,
    /// What messages call it.
    name: &'static str,
}

impl Opened {
    pub fn card(device: &[u8]) -> Result<Self> {
        Self::open(device, Access::ReadWrite, "the card")
    }

    pub fn upload(path: &[u8]) -> Result<Self> {
        Self::open(path, Access::Read, "the upload")
    }

    fn open(path: &[u8], access: Access, name: &'static str) -> Result<Self> {
        let file =
            fs::open(path, access).map_err(|errno| format!("cannot open {name}: {errno}"))?;
        Ok(Self { file, name })
    }

    fn explain(&self, verb: &str, outcome: vehicle_sys::Result<()>) -> Result<()> {
        outcome.map_err(|errno| format!("cannot {verb} {}: {errno}", self.name))
    }
}

impl Medium for Opened {
    fn read(&self, offset: u32, mut buffer: &mut [u8]) -> Result<()> {
        let outcome = self.file.seek(offset.into()).and_then(|()| {
            while !buffer.is_empty() {
                match self.file.read(buffer)? {
                    0 => return Err(Errno::IO),
                    count => buffer = &mut core::mem::take(&mut buffer)[count..],
                }
            }
            Ok(())
        });
        self.explain("read", outcome)
    }
}

impl Disk for Opened {
    fn write(&self, offset: u32, bytes: &[u8]) -> Result<()> {
        self.explain(
            "write",
            self.file.seek(offset.into()).and_then(|()| self.file.write_all(bytes)),
        )
    }

    fn flush(&self) -> Result<()> {
        self.explain("write", self.file.sync().and_then(|()| device::drop_cache(&self.file)))
    }
}
