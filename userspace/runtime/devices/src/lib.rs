//! Fills /dev from the kernel, finds the card among the disks, and grows /log.
//!
//! This is for boards whose disks have no fixed names. Call it only where
//! [`vehicle_daemon::hot_plug::IS_BUILT`], so that other images do not carry it.

#![no_std]

extern crate alloc;

mod block;
pub mod card;
mod dev_folder;
pub mod ext4;
pub mod sysfs;

use vehicle_daemon::{About, Fatal, Result, say, system_log};
use vehicle_sys::{io, mount};

/// Mounts the kernel's /dev and links the card in it, unless an earlier program of this boot has.
/// What fails is said in the name of `program`, since a vehicle must start without its card too.
pub fn prepare(program: &str) {
    if mount::is_mounted(dev_folder::PATH) {
        return;
    }
    io::fill_standard_streams();
    if let Err(Fatal(reason)) = dev_folder::mount().and_then(|()| with_sysfs(card::find_and_link)) {
        let warning = io::join(&[b"warning: ", &reason]);
        say(program, &warning);
        system_log::note(program, &warning);
    }
}

/// Leaves /sys as it was, for /init to mount.
fn with_sysfs(work: fn() -> Result<()>) -> Result<()> {
    const PATH: &[u8] = b"/sys";
    if mount::is_mounted(PATH) {
        return work();
    }
    mount::attach(b"sysfs", PATH, b"sysfs", 0, b"").about(PATH)?;
    let outcome = work();
    let _ = mount::detach(PATH, true);
    outcome
}
