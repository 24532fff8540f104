//! The settings that the builder has put in the image.

use alloc::string::String;
use alloc::vec::Vec;
use core::time::Duration;

use vehicle_daemon::{About, Fatal, Result, Settings};
use vehicle_sys::fs;
use vehicle_update::{Digest, archive, from_hex};

const PATH: &[u8] = archive::CONFIG_FILE.as_bytes();

pub struct Config {
    pub vehicle: String,
    pub board: String,
    pub version: u32,
    pub key: Digest,
    pub device: Vec<u8>,
    pub deadline: Duration,
    pub settle: Duration,
    pub require_ground: bool,
}

/// Names are ASCII, so this spares the program a UTF-8 decoder.
fn ascii(bytes: &[u8]) -> String {
    bytes.iter().map(|&byte| char::from(byte & 0x7f)).collect()
}

/// Calls `read` with the `KEY=VALUE` words of a file.
pub fn with_settings<T>(path: &[u8], read: impl FnOnce(&Settings) -> Result<T>) -> Result<T> {
    let text = fs::read(path).about(path)?;
    read(&Settings(&text.split(u8::is_ascii_whitespace).collect::<Vec<_>>()))
}

/// Whether the card has no fixed name. Like the chooser, this relies on no other setting.
pub fn card_must_be_found() -> bool {
    let is_link = |settings: &Settings| Ok(settings.text("device")? == vehicle_devices::card::BOOT);
    with_settings(PATH, is_link).unwrap_or(false)
}

impl Config {
    pub fn read() -> Result<Self> {
        with_settings(PATH, |settings| {
            Ok(Self {
                vehicle: ascii(settings.text("vehicle")?),
                board: ascii(settings.text("board")?),
                version: settings.number("version")?,
                key: from_hex(settings.text("key")?).ok_or(Fatal(b"the key is damaged".into()))?,
                device: settings.text("device")?.into(),
                deadline: settings.seconds("deadline_s")?,
                settle: settings.seconds("settle_s")?,
                require_ground: settings.boolean("require_ground")?,
            })
        })
    }
}
