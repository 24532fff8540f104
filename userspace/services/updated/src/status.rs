//! Publishes the updater's files in /update.

use alloc::vec::Vec;

use vehicle_daemon::{About, Result, log_disk, service};
use vehicle_sys::fs::{self, Access};
use vehicle_sys::system::{Name, Names};
use vehicle_sys::{bytes, io, process};
use vehicle_update::card::State;
use vehicle_update::handover::STATUS_FILE;
use vehicle_update::notes::LAST_LINES;
use vehicle_update::status::{Status, TRIAL_LOG, key};
use vehicle_update::{archive, sealing};

use crate::boot::Boot;
use crate::format_log::Partition;

/// The guard leaves what it knows in files that are named so, and then by the status file's key.
const FACTS: &[u8] = b"/run/guard.";

/// Replaces a file, so that a reader never finds half of it.
pub fn publish(path: &[u8], content: &[u8]) -> Result<()> {
    let draft = bytes!("/run/update.{}", process::id());
    fs::open(&draft, Access::Overwrite).and_then(|file| file.write_all(content)).about(&draft)?;
    fs::rename(&draft, path).about(path)
}

pub fn set_fact(key: &str, text: &[u8]) {
    let _ = publish(&io::join(&[FACTS, key.as_bytes()]), text);
}

pub fn fact(key: &str) -> Vec<u8> {
    fs::read(&io::join(&[FACTS, key.as_bytes()])).unwrap_or_default()
}

pub fn boot_id() -> Vec<u8> {
    fs::read(b"/proc/sys/kernel/random/boot_id").unwrap_or_default().trim_ascii().into()
}

pub fn write(boot: &Boot, state: &str, refusal: &str) -> Result<()> {
    let names = Names::read();
    let status = Status {
        hostname: names.get(Name::Host),
        vehicle: &boot.config.vehicle,
        board: &boot.config.board,
        version: boot.config.version,
        key: &boot.config.key,
        boot: &boot_id(),
        state,
        refusal,
        slot: boot.slot,
        on_trial: boot.is_on_trial(),
    };
    let (log, sectors, token) = match Partition::find(boot) {
        Some(log) => (log_disk::state(), bytes!("{}", log.sectors), log.token),
        None => Default::default(),
    };
    let more: [(&str, &[u8]); 10] = [
        (sealing::STATUS_KEY, boot.key_ids.as_bytes()),
        (archive::OTHER_KEY, boot.other_key.as_bytes()),
        (key::WATCHDOG, &fact(key::WATCHDOG)),
        (key::RESTART, &fact(key::RESTART)),
        (key::FALLBACK, &fact(key::FALLBACK)),
        (key::DAMAGE, &fact(key::DAMAGE)),
        (key::FAILING, &service::failing()),
        (key::LOG, log.as_bytes()),
        (key::LOG_SECTORS, &sectors),
        (key::LOG_TOKEN, &token),
    ];
    publish(const { STATUS_FILE.absolute() }, &status.to_line_with(&boot.card(), &more))
}

/// Publishes the last lines of the trial that the other slot has failed, if it got as far as init.
pub fn publish_trial_log(boot: &Boot) -> Option<()> {
    let card = boot.card().ok()?;
    let state = card.state(boot.slot?.other()).ok()?;
    let has_failed = !matches!(state, State::Empty | State::Written | State::Kept);
    let lines = LAST_LINES.read(&card).filter(|lines| has_failed && !lines.is_empty())?;
    publish(TRIAL_LOG.as_bytes(), &lines).ok()
}
