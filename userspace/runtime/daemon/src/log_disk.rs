//! How far the `logdisk` utility has got with /log.

use vehicle_sys::{fs, mount};

pub const FOLDER: &[u8] = b"/log";
/// This file exists while the partition is being checked or made. It is empty unless that is slow.
pub const BUSY_FILE: &[u8] = b"/run/logdisk";
/// The partition's device, and a word that differs each time that it is mounted.
pub const DEVICE_FILE: &[u8] = b"/run/logdevice";

pub fn is_busy() -> bool {
    fs::metadata(BUSY_FILE).is_ok()
}

/// The word for the status file.
pub fn state() -> &'static str {
    if is_busy() {
        "checking"
    } else if mount::is_mounted(FOLDER) {
        "mounted"
    } else {
        "missing"
    }
}
