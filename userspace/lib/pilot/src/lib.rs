//! The autopilot as a pure machine: time and bytes in, bytes out.
//!
//! The boat, the simulators and the replay all call [`Pilot::cycle`], each with its own [`Io`].
//! After [`Pilot::new`] the pilot allocates nothing. Each step of the cycle is a module:
//!
//! `sources -> estimate -> monitors -> guidance -> control -> allocation -> outputs`

#![no_std]

extern crate alloc;

mod allocation;
mod bounds;
mod config;
mod control;
mod cycle;
mod deprecated;
mod estimate;
mod guidance;
mod io;
mod memory;
mod monitors;
mod options;
mod outputs;
mod sources;

use vehicle_bus::messages::Navigation;
use vehicle_link::{Key, Missions, Mode};
use vehicle_settings::{Result, Settings};

pub use config::{Config, Fallback};
#[allow(deprecated)]
pub use deprecated::{Exchange, Heard, Transmit};
pub use estimate::{Motion, Observation};
pub use io::{BusEvent, Input, Io, Stage};
pub use options::Options;
pub use sources::{Dropped, grex, sensor};

/// How logging goes, which the console is told.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct LogHealth {
    pub is_failing: bool,
    pub free_mb: u16,
}

pub struct Pilot {
    pub config: Config,
    pub options: Options,
    /// The estimate of where the boat is and how it moves.
    pub navigation: Navigation,
    pub dropped: Dropped,
    pub log: LogHealth,

    sources: sources::Sources,
    estimate: estimate::Estimate,
    monitors: monitors::Monitors,
    guidance: guidance::Guidance,
    controller: control::Controller,
    thrust: allocation::Thrust,
    outputs: outputs::Outputs,
    missions: Missions,
    memory: memory::Memory,
    is_replay: bool,
}

impl Pilot {
    /// `session` must differ from that of every earlier start.
    pub fn new(config: Config, key: Key, session: u64) -> Self {
        Self {
            navigation: Navigation::default(),
            dropped: Dropped::default(),
            log: LogHealth::default(),
            sources: sources::Sources::new(key, session),
            estimate: estimate::Estimate::new(),
            monitors: monitors::Monitors::new(&config),
            guidance: guidance::Guidance::new(&config),
            controller: control::Controller::default(),
            thrust: allocation::NO_THRUST,
            outputs: outputs::Outputs::default(),
            missions: Missions::default(),
            memory: memory::Memory::default(),
            options: Options::default(),
            is_replay: false,
            config,
        }
    }

    /// From the settings of the service `autopilot`.
    pub fn read(settings: &Settings<'_>, key: Key, session: u64) -> Result<Self> {
        let mut pilot = Self::new(Config::read(settings)?, key, session);
        pilot.options = Options::read(settings)?;
        Ok(pilot)
    }

    /// A pilot that replays a recording. What the recorded failsafes decided comes from the log,
    /// through [`Self::resume`], so its own alarms change no mode. It sends no thrust, and so it
    /// cannot drive a boat: read the thrust from [`Self::report`].
    pub fn for_replay(config: Config) -> Self {
        Self { is_replay: true, ..Self::new(config, Key::default(), 1) }
    }

    /// The estimate, with the current and the compass's bias.
    pub fn motion(&self) -> &Motion {
        &self.estimate.motion
    }

    pub fn mode(&self) -> Mode {
        self.guidance.mode
    }
}
