//! Makes the links in /dev what they should be.

use alloc::vec::Vec;

use vehicle_daemon::say;
use vehicle_devices::sysfs::split;
use vehicle_sys::{Errno, bytes, fs, io};

use crate::NAME;
use crate::config::ShortName;

pub const BY_ID: &[u8] = b"serial/by-id";
pub const BY_PATH: &[u8] = b"serial/by-path";

pub struct Link {
    /// Below /dev.
    pub path: Vec<u8>,
    pub target: Vec<u8>,
}

pub fn reconcile(dev: &[u8], wanted: &[Link], short_names: &[ShortName]) {
    let within = |path: &[u8]| io::join(&[dev, b"/", path]);
    let mut ours: Vec<Vec<u8>> = short_names.iter().map(|short| short.name.into()).collect();
    for folder in [BY_ID, BY_PATH] {
        let names = fs::list(&within(folder)).unwrap_or_default();
        ours.extend(names.iter().map(|name| io::join(&[folder, b"/", name])));
    }
    for stale in ours.iter().filter(|&path| wanted.iter().all(|link| link.path != *path)) {
        let _ = fs::read_link(&within(stale)).and_then(|_| fs::remove_file(&within(stale)));
    }
    for link in wanted {
        let path = within(&link.path);
        if let Err(errno) = point(&path, &link.target) {
            say(NAME, &io::join(&[b"cannot make ", &path, &bytes!(": {errno}")]));
        }
    }
}

/// Anything but a link is left alone, and gives an error.
fn point(path: &[u8], target: &[u8]) -> vehicle_sys::Result<()> {
    match fs::read_link(path) {
        Ok(present) if present == target => return Ok(()),
        Ok(_) => fs::remove_file(path)?,
        Err(Errno::NOENT) => fs::create_folders(split(path).0)?,
        Err(_) => {}
    }
    fs::symlink(target, path)
}
