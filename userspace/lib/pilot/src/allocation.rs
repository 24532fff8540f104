//! Thrust allocation: shares the controller's effort between two fixed propellers.

use vehicle_bus::messages::FULL_THRUST;
use vehicle_wire::geo;

use crate::Options;
use crate::bounds::Bounds;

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

/// What a thrust amounts to. Of the surge, that is what is left when propellers are weaker astern.
pub fn effort_of(thrust: Thrust) -> Effort {
    const ASTERN_SHARE: f64 = 0.6;
    let [port, starboard] = thrust.map(|side| f64::from(side) * (0.5 / f64::from(FULL_THRUST)));
    let push = |share: f64| share.at_least(share * ASTERN_SHARE);
    Effort { surge: push(port) + push(starboard), yaw: port - starboard }
}

/// The surge that holds this share of the top speed.
pub fn surge_for(speed: f64, options: &Options) -> f64 {
    let linear = options.linear_drag_share;
    speed * (linear + (1.0 - linear) * speed.abs())
}

/// The inverse of [`surge_for`].
pub fn speed_for(surge: f64, options: &Options) -> f64 {
    let linear = options.linear_drag_share;
    2.0 * surge / (1e-9 + linear + geo::root(linear * linear + 4.0 * (1.0 - linear) * surge.abs()))
}
