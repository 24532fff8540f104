//! The least depth of water, from an echo sounder's readings.

use vehicle_wire::Millis;

use crate::Config;

/// The alarm outlasts the last shallow sounding by this much.
const SHALLOW_MS: Millis = 5000;

#[derive(Default)]
pub struct Depth {
    shallow_until: Millis,
}

impl Depth {
    pub fn update(&mut self, config: &Config, depth_m: f64, now: Millis) {
        if (0.0..config.min_depth_m).contains(&depth_m) {
            self.shallow_until = now + SHALLOW_MS;
        }
    }

    pub fn is_shallow(&self, now: Millis) -> bool {
        now < self.shallow_until
    }
}
