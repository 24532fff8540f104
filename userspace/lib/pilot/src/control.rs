//! Control: a PID controller for the heading, and a PI controller with feed-forward for the speed.

use core::f64::consts::TAU;

use vehicle_wire::geo;

use crate::allocation::{self, Effort};
use crate::k::k;
use crate::{Config, Options};

/// Beyond this error, noise must not change the side to which the boat turns.
const COMMITTED: f64 = 150f64.to_radians();
/// The integral times.
const HEADING_INTEGRAL_S: f64 = 20.0;
const SPEED_INTEGRAL_S: f64 = 3.0;
/// The heading's integral makes up for wind and uneven propellers, so only small errors feed it.
const MAX_INTEGRATED_ERROR: f64 = 20f64.to_radians();
const MAX_HEADING_INTEGRAL: f64 = 0.3;

/// Speeds are along the bow, in metres a second. Thrust is in shares of full.
#[derive(Clone, Copy)]
pub struct Setpoint {
    /// As the compass would give it.
    pub heading: f64,
    /// Over the ground: what is wanted, and what the boat has.
    pub speed: f64,
    pub present_speed: f64,
    pub current: f64,
    pub max_astern: f64,
    pub max_yaw: f64,
}

/// The filter's heading and rate of turn, and the seconds since the last update.
pub struct Feedback {
    pub heading: f64,
    pub yaw_rate: f64,
    pub seconds: f64,
}

#[derive(Default)]
pub struct Controller {
    /// The last heading error, which may be more than half a turn.
    pub heading_error: f64,
    heading_integral: f64,
    speed_integral: f64,
}

impl Controller {
    pub fn update(
        &mut self,
        config: &Config,
        options: &Options,
        setpoint: &Setpoint,
        feedback: &Feedback,
    ) -> Effort {
        let yaw = self.control_heading(config, setpoint, feedback);
        // Slowing in a turn keeps the boat from circling a point that lies inside its turn.
        let error = self.heading_error;
        let wanted = setpoint.speed * (1.0 - error * error * k(22, 0.5)).max(0.0);
        let through_water = (wanted - setpoint.current) / config.max_speed_m_s;
        let proportional = config.speed_gain * (wanted - setpoint.present_speed);
        let surge =
            allocation::surge_for(through_water, options) + proportional + self.speed_integral;
        let ceiling = allocation::max_surge(yaw);
        let floor = -ceiling.min(setpoint.max_astern);
        // Anti-windup: the integral does not grow further into a limit.
        if (surge < ceiling || proportional < 0.0) && (surge > floor || proportional > 0.0) {
            self.speed_integral += proportional * feedback.seconds * (1.0 / SPEED_INTEGRAL_S);
        }
        Effort { surge: surge.min(ceiling).max(floor), yaw }
    }

    fn control_heading(
        &mut self,
        config: &Config,
        setpoint: &Setpoint,
        feedback: &Feedback,
    ) -> f64 {
        let last = self.heading_error;
        let mut error = geo::wrap(setpoint.heading - feedback.heading);
        if error.abs() > COMMITTED && last.abs() > COMMITTED && error * last < 0.0 {
            error -= TAU.copysign(error);
        }
        self.heading_error = error;

        let proportional = config.heading_gain * error;
        if error.abs() < MAX_INTEGRATED_ERROR {
            let integral = self.heading_integral
                + proportional * feedback.seconds * (1.0 / k(23, HEADING_INTEGRAL_S));
            self.heading_integral = integral.clamp(-MAX_HEADING_INTEGRAL, MAX_HEADING_INTEGRAL);
        }
        (proportional - config.yaw_rate_gain * feedback.yaw_rate + self.heading_integral)
            .min(setpoint.max_yaw)
            .max(-setpoint.max_yaw)
    }
}
