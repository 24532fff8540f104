//! `logdisk`, which checks and mounts /log while the vehicle gets on with its work.

use crate::report::{Context, Outcome, usage};
use crate::{Args, processes};
use core::time::Duration;
use vehicle_daemon::log_disk::{self, BUSY_FILE, DEVICE_FILE, FOLDER};
use vehicle_daemon::service::POLL_PERIOD;
use vehicle_daemon::{hot_plug, procfs, say, system_log};
use vehicle_devices::{card, ext4};
use vehicle_sys::fs::{self, Access};
use vehicle_sys::process::{self, Ending};
use vehicle_sys::{bytes, io, mount, time};

const NAME: &str = "logdisk";
/// A check that should be quick, and takes longer than this, is of a failing card.
const SETTLE_PATIENCE: Duration = Duration::from_secs(5);
/// In place of a device, this and a label name an ext4 file system on any disk.
const LABEL: &[u8] = b"LABEL=";
/// A USB hard disk spins up in this time.
const LABEL_PATIENCE: Duration = Duration::from_secs(15);
const NO_LOG: &[u8] = b"warning: going on without /log, so nothing will be logged";

pub fn logdisk(args: Args) -> Outcome {
    match args {
        [b"mount", device] => start(device),
        [b"settle"] => {
            let deadline = time::monotonic() + SETTLE_PATIENCE;
            while fs::metadata(BUSY_FILE).is_ok_and(|busy| busy.size == 0)
                && time::until(deadline).is_some()
            {
                time::sleep(POLL_PERIOD);
            }
            Ok(())
        }
        [b"wait", program @ ..] => {
            while log_disk::is_busy() {
                time::sleep(POLL_PERIOD);
            }
            if program.is_empty() { Ok(()) } else { Err(processes::exec(program)) }
        }
        _ => Err(usage()),
    }
}

fn start(device: &[u8]) -> Outcome {
    note_device(device)?;
    let busy = fs::open(BUSY_FILE, Access::Overwrite).about(BUSY_FILE)?;
    let mut work = || {
        if hot_plug::IS_BUILT && (device == card::LOG || device.starts_with(LABEL)) {
            return mount_and_grow(device.strip_prefix(LABEL));
        }
        if is_slow_to_check(device) {
            let _ = busy.write_all(b"slow\n");
            let _ = process::set_niceness(19);
        }
        let is_mounted = repair(device) == Ok(true)
            && mount::attach(device, FOLDER, b"ext2", mount::NO_ATIME, b"").about(device).is_ok();
        if !is_mounted {
            tell(NO_LOG);
        }
        fs::remove_file(BUSY_FILE).is_err().into()
    };
    let child = process::fork(&mut work).inspect_err(|_| {
        let _ = fs::remove_file(BUSY_FILE);
    });
    child.map(drop).about(b"fork")
}

#[inline(always)]
fn note_device(device: &[u8]) -> Outcome {
    let line = io::join(&[device, &bytes!(" {}\n", time::monotonic().subsec_nanos())]);
    let file = fs::open(DEVICE_FILE, Access::Overwrite);
    file.and_then(|file| file.write_all(&line)).about(DEVICE_FILE)
}

/// Mounts the labelled disk, or else the card, which then grows while the services use it.
fn mount_and_grow(label: Option<&[u8]>) -> u8 {
    let is_on_card = !label.is_some_and(mount_labelled) && mount_ext4(card::LOG);
    if !mount::is_mounted(FOLDER) {
        tell(NO_LOG);
    }
    let status = fs::remove_file(BUSY_FILE).is_err().into();
    if is_on_card {
        let _ = process::set_niceness(19);
        match ext4::grow_log() {
            Ok(true) => system_log::note(NAME, b"/log has grown to fill the card"),
            Ok(false) => {}
            Err(reason) => tell(&bytes!("warning: /log does not fill the card: {reason}")),
        }
    }
    status
}

fn mount_labelled(label: &[u8]) -> bool {
    let trouble: &[u8] = match ext4::find_by_label(label, LABEL_PATIENCE) {
        Some(device) if mount_ext4(&device) => return true,
        Some(_) => b" cannot be mounted",
        None => b" has not come",
    };
    tell(&io::join(&[b"warning: the disk labelled ", label, trouble, b", so /log is on the card"]));
    false
}

/// e2fsck replays the journal, which is quick whatever the disk's size.
fn mount_ext4(device: &[u8]) -> bool {
    note_device(device).is_ok()
        && repair(device) == Ok(true)
        && mount::attach(device, FOLDER, b"ext4", mount::NO_ATIME, b"").about(device).is_ok()
}

/// e2fsck reads all the inodes of a file system that is not clean.
fn is_slow_to_check(device: &[u8]) -> bool {
    /// Those of 512 MB, which take a second to read.
    const MANY_INODES: u32 = 32_768;
    let mut superblock = [0; 60];
    let read = |disk: io::Fd| disk.seek(1024).and_then(|()| disk.read(&mut superblock));
    let _ = fs::open(device, Access::Read).and_then(read);
    let [a, b, c, d, .., 0x53, 0xef, state, _] = superblock else { return false };
    state != 1 && u32::from_le_bytes([a, b, c, d]) > MANY_INODES
}

/// Runs e2fsck, passes on the start of what it says, and tells whether it has left no errors.
fn repair(device: &[u8]) -> Outcome<bool> {
    const MAX_TOLD_BYTES: usize = 2048;
    const ERRORS_LEFT: u8 = 4;
    let (reader, writer) = io::pipe().about(b"pipe")?;
    let mut writer = Some(writer);
    let child = process::fork(&mut || {
        let _ = writer.take().map(|writer| writer.replace(&[&io::STDOUT, &io::STDERR]));
        processes::exec(&[b"e2fsck", b"-p", device]).status()
    });
    drop(writer);
    let (mut said, mut length) = ([0; MAX_TOLD_BYTES + 256], 0);
    while let Ok(count @ 1..) = reader.read(&mut said[length..]) {
        length = (length + count).min(MAX_TOLD_BYTES);
    }
    procfs::lines(&said[..length]).into_iter().for_each(tell);
    let child = child.about(b"fork")?;
    loop {
        match process::try_wait(child).about(b"wait")? {
            None => time::sleep(Duration::from_millis(1)),
            Some(ending) => return Ok(matches!(ending, Ending::Exited(..ERRORS_LEFT))),
        }
    }
}

fn tell(line: &[u8]) {
    say(NAME, line);
    system_log::note(NAME, line);
}
