//! Thrust allocation: shares the controller's effort between two fixed propellers.

use vehicle_bus::messages::FULL_THRUST;
use vehicle_wire::geo;

/// Port, then starboard, in hundredths of a percent.
pub type Thrust = [i16; 2];

pub const NO_THRUST: Thrust = [0; 2];

/// Propellers are weaker astern, so a turn also pushes ahead. Some thrust is kept to undo that.
pub const MAX_YAW: f64 = 0.8;

/// What the controller asks for, in shares of full thrust.
#[derive(Clone, Copy)]
pub struct Effort {
    /// Ahead.
    pub surge: f64,
    /// To starboard.
    pub yaw: f64,
}

/// The surge that is left beside this yaw. Steering comes first when there is not enough for both.
pub fn max_surge(yaw: f64) -> f64 {
    1.0 - yaw.abs()
}

pub fn allocate(Effort { surge, yaw }: Effort) -> Thrust {
    [surge + yaw, surge - yaw].map(|share| geo::round(share * f64::from(FULL_THRUST)) as i16)
}
