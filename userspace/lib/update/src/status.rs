//! The status file: what runs, what lies in the other slot, and how the last update ended.
//!
//! It is one flat JSON object on one line, whose strings need no escapes. A key is absent when
//! there is nothing to say, and a reader passes over keys that it does not know.

use alloc::vec::Vec;

use vehicle_json::Json;

use crate::card::{Card, State};
use crate::layout::{File, Slot};
use crate::{Digest, Result, to_hex};

pub const FORMAT: u32 = 1;
/// The fault of a system that the card's boot loader did not start.
pub const NOT_FROM_CARD: &str = "this system was not booted from its card";
/// The last lines of a trial that failed. It is there only while the status has a reason.
pub const TRIAL_LOG: &str = "/update/trial.log";

/// The keys, in the order in which they are written. docs/formats.md describes them.
pub mod key {
    pub const FORMAT: &str = "format";
    pub const HOSTNAME: &str = "hostname";
    pub const VEHICLE: &str = "vehicle";
    pub const BOARD: &str = "board";
    pub const VERSION: &str = "version";
    pub const KEY: &str = "key";
    pub const BOOT: &str = "boot";
    pub const STATE: &str = "state";
    pub const REFUSAL: &str = "refusal";
    pub const SLOT: &str = "slot";
    pub const BUILD: &str = "build";
    pub const KERNEL_SHA256: &str = "kernel_sha256";
    pub const KERNEL_SLOT_BYTES: &str = "kernel_slot_bytes";
    pub const INITCPIO_SHA256: &str = "initcpio_sha256";
    pub const INITCPIO_SLOT_BYTES: &str = "initcpio_slot_bytes";
    pub const OTHER_BUILD: &str = "other_build";
    pub const OTHER_VERSION: &str = "other_version";
    pub const OUTCOME: &str = "outcome";
    pub const REASON: &str = "reason";
    pub const FAULT: &str = "fault";
    pub const WATCHDOG: &str = "watchdog";
    pub const RESTART: &str = "restart";
    pub const FALLBACK: &str = "fallback";
    pub const DAMAGE: &str = "damage";
    pub const FAILING: &str = "failing";
    pub const LOG: &str = "log";
    pub const LOG_SECTORS: &str = "log_sectors";
    pub const LOG_TOKEN: &str = "log_token";
}

/// The values of [`key::STATE`].
pub mod state {
    pub const RUNNING: &str = "running";
    pub const TRIAL: &str = "trial";
    pub const INSTALLING: &str = "installing";
    pub const RESTARTING: &str = "restarting";
}

/// What the updater knows beside what is on the card.
pub struct Status<'a> {
    pub hostname: &'a [u8],
    pub vehicle: &'a str,
    pub board: &'a str,
    pub version: u32,
    /// The public key that updates must be signed with.
    pub key: &'a Digest,
    /// Differs from one boot to the next.
    pub boot: &'a [u8],
    /// One of [`state`].
    pub state: &'a str,
    /// Why the last upload was refused, or nothing.
    pub refusal: &'a str,
    /// `None` if the kernel was not started by the card's boot loader.
    pub slot: Option<Slot>,
    pub on_trial: bool,
}

/// Writes `?` for whatever would need an escape or is not ASCII.
fn plain(json: &mut Json, key: &str, text: &[u8]) {
    let replace =
        |&byte: &u8| if matches!(byte, b'"' | b'\\' | ..b' ' | 0x7f..) { b'?' } else { byte };
    json.text(key, &text.iter().map(replace).collect::<Vec<_>>());
}

impl Status<'_> {
    /// The file's content. A card that cannot be opened or read is named as a fault.
    pub fn to_line(&self, card: &Result<Card<'_>>) -> Vec<u8> {
        self.to_line_with(card, &[])
    }

    /// The same, with more keys and their texts. An empty text leaves its key out.
    pub fn to_line_with(&self, card: &Result<Card<'_>>, more: &[(&str, &[u8])]) -> Vec<u8> {
        let mut json = Json::default();
        json.object("", &|json| {
            json.number(key::FORMAT, FORMAT);
            plain(json, key::HOSTNAME, self.hostname);
            plain(json, key::VEHICLE, self.vehicle.as_bytes());
            plain(json, key::BOARD, self.board.as_bytes());
            json.number(key::VERSION, self.version);
            plain(json, key::KEY, to_hex(self.key).as_bytes());
            plain(json, key::BOOT, self.boot);
            plain(json, key::STATE, self.state.as_bytes());
            if !self.refusal.is_empty() {
                plain(json, key::REFUSAL, self.refusal.as_bytes());
            }
            let card = card.as_ref().map_err(Clone::clone);
            if let Err(reason) = card.and_then(|card| self.describe_slots(card, json)) {
                plain(json, key::FAULT, reason.as_bytes());
            }
            for (key, text) in more.iter().filter(|(_, text)| !text.is_empty()) {
                plain(json, key, text);
            }
        });
        json.0.push(b'\n');
        json.0
    }

    fn describe_slots(&self, card: &Card<'_>, json: &mut Json) -> Result<()> {
        const PART_KEYS: [(File, &str, &str); 2] = [
            (File::Kernel, key::KERNEL_SHA256, key::KERNEL_SLOT_BYTES),
            (File::Initcpio, key::INITCPIO_SHA256, key::INITCPIO_SLOT_BYTES),
        ];
        let slot = self.slot.ok_or(NOT_FROM_CARD)?;
        let running = card.header(slot)?.unwrap_or_default();
        // A bad sector in the other slot must not hide what runs.
        let other = card.header(slot.other()).unwrap_or_default();
        plain(json, key::SLOT, slot.letter().as_bytes());
        plain(json, key::BUILD, running.build.as_bytes());
        for (&(file, digest_key, capacity_key), part) in PART_KEYS.iter().zip(&running.parts) {
            plain(json, digest_key, to_hex(&part.sha256).as_bytes());
            json.number(capacity_key, card.layout.capacity(slot, file));
        }
        let Some(other) = other else { return Ok(()) };
        plain(json, key::OTHER_BUILD, other.build.as_bytes());
        json.number(key::OTHER_VERSION, other.version);
        // Until the restart, a slot that has just been written has not failed.
        let state = card.state(slot.other())?;
        if self.on_trial || state == State::Written && card.has_stray_mark()? {
            return Ok(());
        }
        plain(json, key::OUTCOME, if state == State::Kept { b"kept" } else { b"reverted" });
        if let Some(failure) = card.failure(slot.other())? {
            plain(json, key::REASON, failure.as_bytes());
        }
        Ok(())
    }
}
