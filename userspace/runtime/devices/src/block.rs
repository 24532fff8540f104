//! Disks and their partitions.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::time::Duration;

use vehicle_sys::fs::{self, Access};
use vehicle_sys::io::{self, Fd};
use vehicle_sys::{Errno, device, time};
use vehicle_update::partitions::{SECTOR_BYTES, Sectors};
use vehicle_update::{Disk, Medium, Result};

use crate::sysfs;

/// Each boot waits this long at most after its card has come.
const POLL_PERIOD: Duration = Duration::from_millis(4);
/// A drive with no medium in it is not asked more often than this.
const RETRY_PERIOD: Duration = Duration::from_millis(250);

pub fn path_of(name: &[u8]) -> Vec<u8> {
    io::join(&[b"/dev/", name])
}

/// The disk that a partition lies on, and its number there. A whole disk gives `None`.
pub fn place_of(name: &[u8]) -> Option<(Vec<u8>, u64)> {
    let folder = sysfs::device_folder(b"/sys", "block", name)?;
    let number = vehicle_daemon::parse_number(&sysfs::attribute(&folder, "partition")?)?;
    Some((sysfs::split(sysfs::split(&folder).0).1.into(), number))
}

/// Gives each disk and partition once, as they come.
#[derive(Default)]
pub struct Arrivals {
    given: Vec<Vec<u8>>,
    /// Those that could not be opened, and when to try again.
    put_off: Vec<(Vec<u8>, Duration)>,
}

impl Arrivals {
    /// The next of those that are `wanted`, open for reading, unless the deadline comes first.
    pub fn next(
        &mut self,
        deadline: Duration,
        wanted: &dyn Fn(&[u8]) -> bool,
    ) -> Option<(Vec<u8>, Device)> {
        loop {
            let now = time::monotonic();
            self.put_off.retain(|(_, until)| now < *until);
            for name in sysfs::members(b"/sys", "block") {
                let is_put_off = self.put_off.iter().any(|(other, _)| *other == name);
                if self.given.contains(&name) || is_put_off || !wanted(&name) {
                    continue;
                }
                match Device::open(&path_of(&name), Access::Read) {
                    Ok(device) => {
                        self.given.push(name.clone());
                        return Some((name, device));
                    }
                    // The node comes a moment after the entry in /sys.
                    Err(Errno::NOENT | Errno::NXIO) => {}
                    Err(_) => self.put_off.push((name, now + RETRY_PERIOD)),
                }
            }
            time::sleep(time::until(deadline)?.min(POLL_PERIOD));
        }
    }
}

pub struct Device {
    pub file: Fd,
    pub bytes: u64,
}

impl Device {
    pub fn open(path: &[u8], access: Access) -> vehicle_sys::Result<Self> {
        let file = fs::open(path, access)?;
        Ok(Self { bytes: device::size(&file)?, file })
    }

    pub fn read_at(&self, offset: u64, mut buffer: &mut [u8]) -> vehicle_sys::Result<()> {
        self.file.seek(offset)?;
        while !buffer.is_empty() {
            match self.file.read(buffer)? {
                0 => return Err(Errno::IO),
                count => buffer = &mut buffer[count..],
            }
        }
        Ok(())
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.file.seek(offset).and_then(|()| self.file.write_all(bytes)).map_err(cannot("write"))
    }
}

fn cannot(verb: &str) -> impl Fn(Errno) -> String {
    move |errno| format!("cannot {verb} the card: {errno}")
}

impl Medium for Device {
    fn read(&self, offset: u32, buffer: &mut [u8]) -> Result<()> {
        self.read_at(offset.into(), buffer).map_err(cannot("read"))
    }
}

impl Disk for Device {
    fn write(&self, offset: u32, bytes: &[u8]) -> Result<()> {
        self.write_at(offset.into(), bytes)
    }

    fn flush(&self) -> Result<()> {
        self.file.sync().and_then(|()| device::drop_cache(&self.file)).map_err(cannot("write"))
    }
}

impl Sectors for Device {
    fn count(&self) -> u64 {
        self.bytes / SECTOR_BYTES as u64
    }

    fn read(&self, first: u64, buffer: &mut [u8]) -> Result<()> {
        self.read_at(first.saturating_mul(SECTOR_BYTES as u64), buffer).map_err(cannot("read"))
    }

    fn write(&self, first: u64, bytes: &[u8]) -> Result<()> {
        self.write_at(first * SECTOR_BYTES as u64, bytes).and_then(|()| self.flush())
    }
}
