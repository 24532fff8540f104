//! The service `@log`: adds the kernel's lines to the system log, and copies that to `/log`.

use super::limiter::Limiter;
use super::log_files;
use crate::report::{Outcome, fail};
use core::time::Duration;
use vehicle_daemon::system_log::{self, NEWER, OLDER};
use vehicle_sys::fs::{self, Access};
use vehicle_sys::io::Fd;
use vehicle_sys::signal::{self, Set, Signal};
use vehicle_sys::{Result, mount, time};

const DISK: &[u8] = b"/log";
/// The ending of the file that tells the next saver where to go on: an inode and an offset.
const MARK: &[u8] = b".saved";
const PERIOD: Duration = Duration::from_secs(1);
/// This has room for all that the kernel says as it boots.
const KERNEL_BURST_BYTES: i32 = 32 * 1024;

pub fn serve() -> Outcome {
    if !system_log::is_the_vehicles() {
        return Err(fail(b"refused", "this is not a vehicle's log"));
    }
    signal::block(Set::of(Signal::TERM));
    let mut saver = Saver::resume();
    loop {
        // Waiting first leaves the processor to the services that are starting.
        let is_ending = signal::take(Set::of(Signal::TERM), PERIOD).is_some();
        saver.tick(is_ending);
        if is_ending {
            return Ok(());
        }
    }
}

/// Saves what was said after the service had ended.
pub fn save_the_rest() {
    Saver::resume().tick(true);
}

struct Saver {
    kernel: Limiter,
    /// The file in RAM that is being copied. Holding it open keeps the boot's first lines, however
    /// long the disk takes to come.
    part: Option<Fd>,
    offset: u32,
    /// Whether this boot has a file on the disk.
    has_begun: bool,
}

fn open(ending: &[u8]) -> Result<Fd> {
    fs::open(&system_log::path(ending), Access::Read)
}

fn inode(file: &Fd) -> u32 {
    fs::identity(file).map_or(0, |(_, inode)| inode as u32)
}

/// The file with that ending, if it has this inode.
fn open_if(ending: &[u8], wanted: u32) -> Option<Fd> {
    open(ending).ok().filter(|file| inode(file) == wanted)
}

impl Saver {
    fn resume() -> Self {
        let mut mark = [[0; 4]; 2];
        let has_begun = open(MARK).and_then(|file| file.read(mark.as_flattened_mut())).is_ok();
        let [inode, offset] = mark.map(u32::from_ne_bytes);
        let part = open_if(NEWER, inode).or_else(|| open_if(OLDER, inode));
        Self { kernel: Limiter::new(KERNEL_BURST_BYTES), part, offset, has_begun }
    }

    fn tick(&mut self, is_last: bool) {
        let mut out = |text: &[u8]| system_log::note_line(b"kernel", text);
        self.kernel.tick(time::monotonic().as_secs() as u32, &mut out);
        system_log::take_kernel_lines(&mut |text| self.kernel.pass(text, &mut out));
        if is_last {
            self.kernel.release(&mut out);
        }
        // What a full or failing disk does not take stays in RAM for the next try.
        let _ = self.save();
    }

    fn save(&mut self) -> Result<()> {
        loop {
            let Some(part) = &self.part else {
                self.part = Some(open(OLDER).or_else(|_| open(NEWER))?);
                self.offset = 0;
                continue;
            };
            // Without its disk, /log is in RAM, which must not fill up.
            if !mount::is_mounted(DISK) {
                return Ok(());
            }
            let own = inode(part);
            // This is asked first, since a part is complete only once it has been replaced.
            let is_newest = open_if(NEWER, own).is_some();
            part.seek(self.offset.into())?;
            let mut lines = part.read_to_end()?;
            let end = self.offset + lines.len() as u32;
            let is_overtaken = !is_newest && open_if(OLDER, own).is_none();
            if is_overtaken {
                let gap = b"[lines may be missing here: RAM was full while they waited for /log]";
                lines.extend_from_slice(&system_log::stamped(system_log::SERVICE, gap));
            }
            if !lines.is_empty() {
                log_files::append(DISK, &lines, self.has_begun)?;
                self.has_begun = true;
                self.offset = end;
                let mark = fs::open(&system_log::path(MARK), Access::Update)?;
                mark.write_all([own, end].map(u32::to_ne_bytes).as_flattened())?;
            }
            if is_newest {
                return Ok(());
            }
            self.part = if is_overtaken { None } else { Some(open(NEWER)?) };
            self.offset = 0;
        }
    }
}
