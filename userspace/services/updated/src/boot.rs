//! What this boot is: its settings, its slot, and whether it is a trial.

use alloc::string::String;

use vehicle_daemon::Result;
use vehicle_update::card::{Card, SLOT_KEY, TRIAL_KEY};
use vehicle_update::layout::Slot;

use crate::config::{Config, with_settings};
use crate::medium::Opened;

pub struct Boot {
    pub config: Config,
    /// `None` if the kernel was not started by the card's loader.
    pub slot: Option<Slot>,
    was_trial: bool,
    disk: vehicle_update::Result<Opened>,
}

impl Boot {
    pub fn read() -> Result<Self> {
        let config = Config::read()?;
        let (slot, was_trial) = with_settings(b"/proc/cmdline", |words| {
            let slot = words.optional(SLOT_KEY).and_then(Slot::from_letter);
            Ok((slot, words.optional(TRIAL_KEY).is_some()))
        })?;
        Ok(Self { disk: Opened::card(&config.device), config, slot, was_trial })
    }

    pub fn card(&self) -> vehicle_update::Result<Card<'_>> {
        Card::open(self.disk.as_ref().map_err(String::clone)?)
    }

    pub fn is_on_trial(&self) -> bool {
        self.was_trial && self.card().and_then(|card| card.default_slot()).ok() != self.slot
    }
}
