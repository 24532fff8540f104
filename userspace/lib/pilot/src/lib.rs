//! The autopilot as a pure machine: time and bytes in, bytes out.
//!
//! The boat, the simulators and the replay all call [`Pilot::cycle`], each with its own [`Io`].
//! After [`Pilot::new`] the pilot allocates nothing. Each step of the cycle is a module:
//!
//! `sources -> estimate -> monitors -> guidance -> control -> allocation -> outputs`

#![no_std]

extern crate alloc;

mod allocation;
mod config;
mod control;
mod cycle;
mod deprecated;
mod estimate;
mod guidance;
mod io;
mod monitors;
mod outputs;
mod sources;

use vehicle_bus::messages::Navigation;
use vehicle_link::{Key, Missions, Mode};

pub use config::{Config, Fallback};
#[allow(deprecated)]
pub use deprecated::{Exchange, Heard, Transmit};
pub use io::{BusEvent, Input, Io, Stage};
pub use sources::{Dropped, grex, sensor};

/// How logging goes, which the console is told.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct LogHealth {
    pub is_failing: bool,
    pub free_mb: u16,
}

pub struct Pilot {
    pub config: Config,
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
            is_replay: false,
            config,
        }
    }

    /// A pilot that replays a recording. What the recorded failsafes decided comes from the log,
    /// through [`Self::resume`], so its own alarms change no mode. It sends no thrust, and so it
    /// cannot drive a boat: read the thrust from [`Self::report`].
    pub fn for_replay(config: Config) -> Self {
        Self { is_replay: true, ..Self::new(config, Key::default(), 1) }
    }

    pub fn mode(&self) -> Mode {
        self.guidance.mode
    }
}
