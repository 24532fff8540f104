//! How the simulated boat falls short of an ideal one: its standing flaws, and what breaks.

use vehicle_settings::{Result, Settings};
use vehicle_wire::geo::Vector;

/// What the boat is always like. The defaults are the recipe's.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Flaws {
    /// How far waves turn the boat to either side, and their period.
    pub wave_yaw_deg: f64,
    pub wave_period_s: f64,
    /// The root mean square of the GPS's slow error.
    pub gps_wander_m: f64,
    pub compass_bias_deg: f64,
    /// How old a sample is when it is sent. Its time stamp does not show that.
    pub sensor_delay_s: f64,
    pub sensor_rate_hz: f64,
    /// A propeller that is asked for less than this share of full thrust gives none.
    pub dead_band: f64,
    /// How long a battery lasts at full thrust.
    pub endurance_s: f64,
}

impl Default for Flaws {
    fn default() -> Self {
        Self {
            wave_yaw_deg: 0.0,
            wave_period_s: 3.0,
            gps_wander_m: 0.0,
            compass_bias_deg: 0.0,
            sensor_delay_s: 0.0,
            sensor_rate_hz: 5.0,
            dead_band: 0.0,
            endurance_s: 8.0 * 3600.0,
        }
    }
}

impl Flaws {
    /// From the settings of the service `model`. One that is left out keeps its default.
    pub fn read(settings: &Settings<'_>) -> Result<Self> {
        let mut flaws = Self::default();
        for (key, value) in [
            ("wave_yaw_deg", &mut flaws.wave_yaw_deg),
            ("wave_period_s", &mut flaws.wave_period_s),
            ("gps_wander_m", &mut flaws.gps_wander_m),
            ("compass_bias_deg", &mut flaws.compass_bias_deg),
            ("sensor_delay_s", &mut flaws.sensor_delay_s),
            ("sensor_rate_hz", &mut flaws.sensor_rate_hz),
            ("dead_band", &mut flaws.dead_band),
            ("endurance_s", &mut flaws.endurance_s),
        ] {
            *value = settings.or(key, *value, Settings::decimal)?;
        }
        Ok(flaws)
    }
}

/// What is broken just now, beside the [`crate::Faults`]. No node reports any of it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Damage {
    /// The GPS repeats its last position and velocity, and the compass its heading and rate.
    pub is_gps_frozen: bool,
    pub is_compass_frozen: bool,
    /// Added to the position, in metres, and to the heading, in radians.
    pub gps_jump: Vector,
    pub compass_turn: f64,
    /// For port and starboard.
    pub reversed: [bool; 2],
    /// Each propeller gets the other's command.
    pub is_swapped: bool,
    pub is_aground: bool,
    pub is_sounder_silent: bool,
}
