//! Installs one uploaded file.

use alloc::string::String;

use vehicle_sys::fs::{self, Kind};
use vehicle_update::Span;
use vehicle_update::header::{Fault, Header};
use vehicle_update::install::{Vehicle, install};
use vehicle_update::status::NOT_FROM_CARD;

use crate::boot::Boot;
use crate::config::Config;
use crate::medium::Opened;

pub fn install_upload(boot: &Boot, path: &[u8]) -> Result<Header, Fault> {
    let Config { vehicle: name, board, version, key, .. } = &boot.config;
    let slot = boot.slot.ok_or_else(|| String::from(NOT_FROM_CARD))?;
    let on_trial = boot.is_on_trial();
    let vehicle = Vehicle { name, board, version: *version, key: *key, slot, on_trial };
    let upload = fs::symlink_metadata(path).ok().filter(|found| found.kind() == Kind::File);
    let size = upload
        .and_then(|file| file.size.try_into().ok())
        .ok_or_else(|| String::from("the upload is gone"))?;
    install(&boot.card()?, &vehicle, Span::whole(&Opened::upload(path)?, size))
}
