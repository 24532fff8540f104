//! /update/status: what runs, what lies in the other slot, and how the last update ended.

use alloc::format;
use alloc::string::String;

use vehicle_daemon::{About, Result};
use vehicle_sys::fs::{self, Access};
use vehicle_sys::io;
use vehicle_sys::system::{Name, Names};
use vehicle_update::card::State;
use vehicle_update::header::PART_NAMES;
use vehicle_update::layout::File;
use vehicle_update::to_hex;

use crate::config::ascii;
use crate::installer::{Boot, FOLDER};

/// One flat JSON object on one line, whose strings need no escapes.
struct Json(String);

impl Json {
    fn number(&mut self, key: &str, value: u32) {
        self.0 += &format!(",\"{key}\":{value}");
    }

    fn text(&mut self, key: &str, value: &str) {
        let plain = |byte| {
            if matches!(byte, b'"' | b'\\' | ..b' ' | 0x7f..) { '?' } else { char::from(byte) }
        };
        self.0 += &format!(",\"{key}\":\"{}\"", value.bytes().map(plain).collect::<String>());
    }
}

/// Replaces a file in /update, so that a reader never finds half of it.
pub fn publish(name: &[u8], content: &[u8]) -> Result<()> {
    const DRAFT: &[u8] = b"/run/update.draft";
    fs::open(DRAFT, Access::Overwrite).and_then(|file| file.write_all(content)).about(DRAFT)?;
    fs::rename(DRAFT, &io::join(&[FOLDER, name])).about(name)
}

pub fn write(boot: &Boot, state: &str, refusal: &str) -> Result<()> {
    let mut json = Json("{\"format\":1".into());
    json.text("hostname", &ascii(Names::read().get(Name::Host)));
    json.text("vehicle", &boot.config.vehicle);
    json.text("board", &boot.config.board);
    json.number("version", boot.config.version);
    json.text("key", &to_hex(&boot.config.key));
    json.text(
        "boot",
        &ascii(fs::read(b"/proc/sys/kernel/random/boot_id").unwrap_or_default().trim_ascii()),
    );
    json.text("state", state);
    if !refusal.is_empty() {
        json.text("refusal", refusal);
    }
    if let Err(reason) = describe_slots(boot, &mut json) {
        json.text("fault", &reason);
    }
    publish(b"status", (json.0 + "}\n").as_bytes())
}

fn describe_slots(boot: &Boot, json: &mut Json) -> vehicle_update::Result<()> {
    let card = boot.card()?;
    let slot = boot.slot.ok_or("this system was not booted from its card")?;
    let (running, other) = (card.header(slot)?.unwrap_or_default(), card.header(slot.other())?);
    json.text("slot", slot.letter());
    json.text("build", &running.build);
    for ((name, file), part) in PART_NAMES.iter().zip(File::PARTS).zip(&running.parts) {
        json.text(&format!("{name}_sha256"), &to_hex(&part.sha256));
        json.number(&format!("{name}_slot_bytes"), card.layout.capacity(slot, file));
    }
    let Some(other) = other else { return Ok(()) };
    json.text("other_build", &other.build);
    json.number("other_version", other.version);
    // Until the restart, a slot that has just been written has not failed.
    let state = card.state(slot.other())?;
    if boot.is_on_trial() || state == State::Written && card.has_boot_once()? {
        return Ok(());
    }
    json.text("outcome", if state == State::Kept { "kept" } else { "reverted" });
    if let Some(failure) = card.failure(slot.other())? {
        json.text("reason", &failure);
    }
    Ok(())
}
