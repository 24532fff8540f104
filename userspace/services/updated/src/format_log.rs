//! Makes /log anew, on the ground's signed order.

use alloc::string::String;
use alloc::vec::Vec;
use core::time::Duration;

use vehicle_daemon::log_disk::{self, BUSY_FILE, DEVICE_FILE, FOLDER};
use vehicle_daemon::procfs::words;
use vehicle_daemon::service::POLL_PERIOD;
use vehicle_daemon::{hot_plug, say};
use vehicle_devices::{card, ext4};
use vehicle_sys::fs::{self, Access};
use vehicle_sys::io::{self, Fd};
use vehicle_sys::{device, mount, process, time};
use vehicle_update::format_log::{BLOCK_BYTES, Order, is_order};
use vehicle_update::header::Fault;
use vehicle_update::{Medium, Span};

use crate::boot::Boot;
use crate::medium::Opened;
use crate::{NAME, status};

/// How long programs have to close their files.
const PATIENCE: Duration = Duration::from_secs(10);

pub struct Partition {
    device: Vec<u8>,
    pub sectors: u32,
    /// What an order must name.
    pub token: Vec<u8>,
}

impl Partition {
    /// Gives `None` on a vehicle that does not log.
    pub fn find(boot: &Boot) -> Option<Self> {
        /// The size in the partition table's second entry.
        const SIZE_AT: u32 = 446 + 16 + 12;
        let line = fs::read(DEVICE_FILE).ok()?;
        let [device, mounting] = words(&line)[..] else { return None };
        let mut size = [0; 4];
        if has_found_card(boot) {
            size = ext4::log_sectors().unwrap_or(0).try_into().unwrap_or(u32::MAX).to_le_bytes();
        } else {
            let _ = boot.disk.as_ref().map(|disk| disk.read(SIZE_AT, &mut size));
        }
        // The start of the boot's identifier is enough, and each byte crosses the radio.
        let token = io::join(&[status::boot_id().get(..8)?, mounting]);
        Some(Self { device: device.into(), sectors: u32::from_le_bytes(size), token })
    }

    fn release(&self) -> Result<Fd, String> {
        let was_mounted = mount::detach(FOLDER, true).is_ok();
        let deadline = time::monotonic() + PATIENCE;
        while time::until(deadline).is_some() {
            if let Ok(device) = device::open_unused(&self.device) {
                return Ok(device);
            }
            time::sleep(POLL_PERIOD);
        }
        if was_mounted {
            let is_ext4 = hot_plug::IS_BUILT && self.device == card::LOG;
            let kind = if is_ext4 { b"ext4" } else { b"ext2" };
            let _ = mount::attach(&self.device, FOLDER, kind, mount::NO_ATIME, b"");
        }
        Err("a program keeps /log in use, or its partition cannot be opened".into())
    }
}

/// Whether the card has format 2, whose partition table lies outside what the updater has open.
fn has_found_card(boot: &Boot) -> bool {
    hot_plug::IS_BUILT && boot.config.device == card::BOOT
}

/// Gives `None` if the upload is not such an order. The work goes on in the background.
pub fn obey(boot: &Boot, path: &[u8]) -> Option<Result<(), Fault>> {
    let (upload, size) = (Opened::upload(path).ok()?, fs::symlink_metadata(path).ok()?.size);
    let file = Span::whole(&upload, size.try_into().ok()?);
    is_order(file).then(|| start(boot, file))
}

fn start(boot: &Boot, file: Span<'_>) -> Result<(), Fault> {
    let refuse = |reason: &str| Fault::Bad(reason.into());
    let log = Partition::find(boot).ok_or_else(|| refuse("this vehicle has no /log"))?;
    let blocks = log.sectors / (BLOCK_BYTES / 512) as u32;
    let order = Order::open(file, &boot.config.key, &boot.config.vehicle, &log.token, blocks)?;
    if log_disk::is_busy() {
        return Err(refuse("/log is being checked; try again when that has ended"));
    }
    if has_found_card(boot) && log.device != card::LOG {
        return Err(refuse("/log is not on the card; make that disk anew on a computer"));
    }
    let device = log.release()?;
    let _ = fs::open(BUSY_FILE, Access::Overwrite);
    let mut work = || {
        let _ = process::set_niceness(19);
        let written = order.carry_out(&mut |number, block| {
            let offset = u64::from(number) * BLOCK_BYTES as u64;
            // The superblock goes first and comes last, so half a file system is never mounted.
            let barrier = || if number == 0 { device.sync() } else { Ok(()) };
            barrier()
                .and_then(|()| device.seek(offset))
                .and_then(|()| device.write_all(block))
                .and_then(|()| barrier())
                .map_err(|_| "cannot write the partition of /log".into())
        });
        say(NAME, written.as_ref().err().map_or(b"/log is made anew", String::as_bytes));
        process::exec(&[b"/sbin/logdisk", b"mount", &log.device]);
        fs::remove_file(BUSY_FILE).is_err().into()
    };
    process::fork(&mut work).map(drop).map_err(|_| {
        let _ = fs::remove_file(BUSY_FILE);
        refuse("there is no memory to spare")
    })
}
