//! Finds an ext4 file system by its label, and grows the card's.

use alloc::format;
use alloc::vec::Vec;
use core::time::Duration;

use vehicle_daemon::log_disk::FOLDER;
use vehicle_sys::fs::{self, Access};
use vehicle_sys::{device, mount, time};
use vehicle_update::Result;
use vehicle_update::partitions::{self, SECTOR_BYTES};

use crate::block::{self, Arrivals, Device};
use crate::card;

const LOG_PARTITION: u32 = 2;
/// The kernel cannot be stopped within a step, and a shutdown has to wait for its end.
const STEP_BYTES: u64 = 2 << 30;

struct Superblock([u8; 1024]);

impl Superblock {
    fn read(device: &Device) -> Option<Self> {
        let mut found = Self([0; _]);
        device.read_at(1024, &mut found.0).ok()?;
        (found.0[0x38..0x3a] == [0x53, 0xef]).then_some(found)
    }

    fn word(&self, at: usize) -> u64 {
        u32::from_le_bytes(self.0.as_chunks().0[at / 4]).into()
    }

    fn label(&self) -> &[u8] {
        self.0[0x78..0x88].split(|&byte| byte == 0).next().unwrap_or_default()
    }

    fn block_bytes(&self) -> u64 {
        1024 << self.word(0x18).min(6)
    }

    fn has_wide_numbers(&self) -> bool {
        self.word(0x60) & 0x80 != 0
    }

    fn blocks(&self) -> u64 {
        self.word(0x04) | if self.has_wide_numbers() { self.word(0x150) << 32 } else { 0 }
    }

    /// The most blocks that it can have on a device of this size.
    fn blocks_within(&self, bytes: u64) -> u64 {
        let most = if self.has_wide_numbers() { u64::MAX } else { u32::MAX.into() };
        (bytes / self.block_bytes()).min(most)
    }
}

/// Waits for a disk or partition with this label, other than the card's own, and gives its path.
pub fn find_by_label(label: &[u8], patience: Duration) -> Option<Vec<u8>> {
    let deadline = time::monotonic() + patience;
    let own = fs::read_link(card::LOG).unwrap_or_default();
    let mut arrivals = Arrivals::default();
    loop {
        let (name, device) = arrivals.next(deadline, &|name| name != own)?;
        if Superblock::read(&device).is_some_and(|found| found.label() == label) {
            return Some(block::path_of(&name));
        }
    }
}

/// Whether /log, which must be mounted from the card, has grown.
///
/// The table goes first, so the file system never outgrows its partition, and its journal covers
/// the rest. Each boot does what is left to do.
pub fn grow_log() -> Result<bool> {
    let cannot = |what: &'static str| move |errno| format!("cannot {what}: {errno}");
    let whole = Device::open(card::WHOLE, Access::ReadWrite).map_err(cannot("open the card"))?;
    let sectors = partitions::grow(&whole, LOG_PARTITION as usize)?;
    let [start, end] = [sectors.start, sectors.end].map(|sector| sector * SECTOR_BYTES as u64);
    let partition = Device::open(card::LOG, Access::Read).map_err(cannot("open its partition"))?;
    if partition.bytes < end - start {
        device::resize_partition(&whole.file, LOG_PARTITION, start, end - start)
            .map_err(cannot("tell the kernel of the partition's size"))?;
    }
    let superblock = || Superblock::read(&partition).ok_or("its superblock cannot be read");
    let before = superblock()?;
    let (mut blocks, most) = (before.blocks(), before.blocks_within(end - start));
    let step = STEP_BYTES / before.block_bytes();
    while blocks < most && mount::is_mounted(FOLDER) {
        blocks = (blocks + 1).next_multiple_of(step).min(most);
        mount::grow_ext4(FOLDER, blocks).map_err(cannot("resize the file system"))?;
    }
    // The kernel leaves out a last block group that is too small to be of use.
    Ok(superblock()?.blocks() > before.blocks())
}

/// The size of the card's partition for /log.
pub fn log_sectors() -> Option<u64> {
    Some(Device::open(card::LOG, Access::Read).ok()?.bytes / SECTOR_BYTES as u64)
}
