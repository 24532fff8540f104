//! Turns a wanted direction and speed into the thrust of two propellers.

use core::f64::consts::TAU;

use vehicle_bus::messages::{FULL_THRUST, Navigation};
use vehicle_wire::geo::{self, Vector};

use crate::Config;

const PERIOD_S: f64 = 0.2;
/// Beyond this error, noise must not change the side to which the boat turns.
const COMMITTED: f64 = 150f64.to_radians();
/// The integrators act this many times slower than the gains that they go with.
const HEADING_INTEGRAL_S: f64 = 20.0;
const SPEED_INTEGRAL_S: f64 = 3.0;
/// The trim makes up for wind and uneven propellers, so it learns only from small errors.
const TRIM_ERROR: f64 = 20f64.to_radians();
const MAX_TRIM: f64 = 0.3;
/// How much the sideways drift is smoothed.
const DRIFT_S: f64 = 2.0;
const MAX_CRAB: f64 = 70f64.to_radians();

#[derive(Clone, Copy)]
pub struct Steering {
    pub direction: f64,
    /// Whether `direction` is a course over the ground, rather than where the bow points.
    pub is_course: bool,
    /// Over the ground, in metres a second.
    pub speed: f64,
}

#[derive(Default)]
pub struct Helm {
    /// The heading that is being steered.
    pub reference: f64,
    /// The last heading error, which may be more than half a turn.
    error: f64,
    trim: f64,
    push: f64,
    /// The velocity to starboard, in metres a second.
    drift: f64,
}

impl Helm {
    pub fn steer(
        &mut self,
        config: &Config,
        navigation: &Navigation,
        steering: Steering,
    ) -> [i16; 2] {
        let (heading, velocity) = (navigation.heading(), navigation.velocity());
        let bow = Vector::towards(heading, 1.0);
        let ahead = velocity.along(bow);
        self.drift += (velocity.across(bow) - self.drift) * (PERIOD_S / DRIFT_S);

        // To make good a course, the bow points into the current by the angle of the drift.
        let crab = || Vector { north: ahead.max(0.5 * steering.speed), east: self.drift }.bearing();
        self.reference = steering.direction
            - if steering.is_course { crab().clamp(-MAX_CRAB, MAX_CRAB) } else { 0.0 };
        let mut error = geo::wrap(self.reference - heading);
        if error.abs() > COMMITTED && self.error.abs() > COMMITTED && error * self.error < 0.0 {
            error -= TAU.copysign(error);
        }
        self.error = error;
        if error.abs() < TRIM_ERROR {
            self.trim = (self.trim + config.heading_gain * error * (PERIOD_S / HEADING_INTEGRAL_S))
                .clamp(-MAX_TRIM, MAX_TRIM);
        }
        let turn = (config.heading_gain * error - config.yaw_rate_gain * navigation.yaw_rate()
            + self.trim)
            .clamp(-1.0, 1.0);

        // Slowing in a turn keeps the boat from circling a point that lies inside its turn.
        let wanted = steering.speed * (1.0 - error * error / 2.0).max(0.0);
        let share = wanted / config.max_speed_m_s;
        let proportional = config.speed_gain * (wanted - ahead);
        let (push, room) = (share * share + proportional + self.push, 1.0 - turn.abs());
        if (push < room || proportional < 0.0) && (push > 0.0 || proportional > 0.0) {
            self.push += proportional * (PERIOD_S / SPEED_INTEGRAL_S);
        }
        // Steering comes first when the propellers cannot give both.
        let push = push.min(room).max(0.0);
        [push + turn, push - turn].map(|share| geo::round(share * f64::from(FULL_THRUST)) as i16)
    }
}
