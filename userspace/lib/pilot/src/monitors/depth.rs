//! The least depth of water, from an echo sounder's readings.

use vehicle_wire::Millis;

use crate::{Config, Pilot};

/// The alarm outlasts the last shallow sounding by this much.
const SHALLOW_MS: Millis = 5000;

#[derive(Default)]
pub struct Depth {
    shallow_until: Millis,
    /// The last sounding, or else the first cycle.
    pub sounded: Option<Millis>,
}

impl Depth {
    pub fn update(&mut self, config: &Config, depth_m: f64, now: Millis) {
        if depth_m >= 0.0 {
            self.sounded = Some(now);
        }
        if (0.0..config.min_depth_m).contains(&depth_m) {
            self.shallow_until = now + SHALLOW_MS;
        }
    }

    pub fn is_shallow(&self, now: Millis) -> bool {
        now < self.shallow_until
    }
}

impl Pilot {
    pub(super) fn is_sounder_lost(&self, now: Millis) -> bool {
        let timeout = (self.options.depth_timeout_s * 1000.0) as u32 as Millis;
        self.config.min_depth_m > 0.0
            && self.monitors.depth.sounded.is_some_and(|last| now >= last + timeout)
    }
}
