//! What this boot is: its settings, its slot, and whether it is a trial.

use alloc::string::String;

use vehicle_daemon::Result;
use vehicle_update::card::{Card, SLOT_KEY, TRIAL_KEY};
use vehicle_update::layout::Slot;
use vehicle_update::status::key;

use crate::config::{Config, with_settings};
use crate::medium::Opened;
use crate::{secrets, status};

pub struct Boot {
    pub config: Config,
    /// `None` if the kernel was not started by the card's loader.
    pub slot: Option<Slot>,
    was_trial: bool,
    pub disk: vehicle_update::Result<Opened>,
    /// These two take a search of the card, so only the service finds them, once.
    pub key_ids: String,
    pub other_key: String,
}

impl Boot {
    pub fn read() -> Result<Self> {
        let (slot, was_trial) = with_settings(b"/proc/cmdline", |words| {
            let slot = words.optional(SLOT_KEY).and_then(Slot::from_letter);
            Ok((slot, words.optional(TRIAL_KEY).is_some()))
        })?;
        let boot = Self::new(slot, was_trial)?;
        Ok(Self { key_ids: secrets::key_ids(&boot), other_key: secrets::other_key(&boot), ..boot })
    }

    /// Process 1 has no /proc yet, but the kernel has put the words in its environment.
    pub fn read_early() -> Result<Self> {
        let word = |key: &str| vehicle_sys::env::var(key.as_bytes());
        Self::new(word(SLOT_KEY).and_then(Slot::from_letter), word(TRIAL_KEY).is_some())
    }

    fn new(slot: Option<Slot>, was_trial: bool) -> Result<Self> {
        let config = Config::read()?;
        let disk = Opened::card(&config.device);
        Ok(Self { disk, config, slot, was_trial, key_ids: String::new(), other_key: String::new() })
    }

    pub fn card(&self) -> vehicle_update::Result<Card<'_>> {
        Card::open(self.disk.as_ref().map_err(String::clone)?)
    }

    /// A trial is over when the guard has kept the build and given it a fallback.
    pub fn is_on_trial(&self) -> bool {
        self.was_trial && status::fact(key::FALLBACK).is_empty()
    }
}
