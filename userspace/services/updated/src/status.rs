//! Publishes the updater's files in /update.

use vehicle_daemon::{About, Result};
use vehicle_sys::fs::{self, Access};
use vehicle_sys::system::{Name, Names};
use vehicle_update::handover::STATUS_FILE;
use vehicle_update::status::Status;

use crate::boot::Boot;

/// Replaces a file, so that a reader never finds half of it.
pub fn publish(path: &[u8], content: &[u8]) -> Result<()> {
    const DRAFT: &[u8] = b"/run/update.draft";
    fs::open(DRAFT, Access::Overwrite).and_then(|file| file.write_all(content)).about(DRAFT)?;
    fs::rename(DRAFT, path).about(path)
}

pub fn write(boot: &Boot, state: &str, refusal: &str) -> Result<()> {
    let names = Names::read();
    let boot_id = fs::read(b"/proc/sys/kernel/random/boot_id").unwrap_or_default();
    let status = Status {
        hostname: names.get(Name::Host),
        vehicle: &boot.config.vehicle,
        board: &boot.config.board,
        version: boot.config.version,
        key: &boot.config.key,
        boot: boot_id.trim_ascii(),
        state,
        refusal,
        slot: boot.slot,
        on_trial: boot.is_on_trial(),
    };
    publish(const { STATUS_FILE.absolute() }, &status.to_line(&boot.card()))
}
