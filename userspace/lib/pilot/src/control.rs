//! Control: a PID controller for the heading, and a PI controller with feed-forward for the speed.

use core::f64::consts::TAU;

use vehicle_wire::geo;

use crate::allocation::{self, Effort};
use crate::bounds::Bounds;
use crate::estimate::smooth;
use crate::{Config, Options};

/// Beyond this error, noise must not change the side to which the boat turns.
const COMMITTED: f64 = 150f64.to_radians();
/// The share of the speed that is given up for each square radian of error in heading.
const TURN_SLOWING: f64 = 0.11;
/// The integral times.
const HEADING_INTEGRAL_S: f64 = 18.0;
const SPEED_INTEGRAL_S: f64 = 4.2;
/// The heading's integral makes up for wind and uneven propellers, so only small errors feed it.
const MAX_INTEGRATED_ERROR: f64 = 20f64.to_radians();
const MAX_HEADING_INTEGRAL: f64 = 0.3;

/// A loop that is too fast for its sensors, or that fights waves, swings the differential thrust
/// about its mean. Swings of this size halve the gains, down to a least share of them.
const BUSY_YAW: f64 = 0.125;
const MIN_GAIN_SHARE: f64 = 0.3;
/// Only swings within this error in heading count, so a turn does not.
const ON_HEADING: f64 = 7f64.to_radians();
const MEAN_S: f64 = 0.58;
const BUSY_MEMORY_S: f64 = 21.0;
/// A hull that is unstable at speed weaves. For each square radian a second of its rate of turn it
/// gives up this share of full surge, up to a limit.
const WEAVE_SLOWING: f64 = 16.0;
const MAX_WEAVE_SLOWING: f64 = 0.42;
/// Guidance is told of the errors in heading over this time, each taken as this much at most.
const LAG_MEMORY_S: f64 = 27.0;
const MAX_LAG: f64 = 0.6;
/// A propeller is reversed only for more differential thrust than this beyond the surge.
const RELUCTANCE: f64 = 0.08;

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
    last_yaw: f64,
    mean_yaw: f64,
    /// The mean square of the swings, and the share of the gains that it takes away.
    busyness: f64,
    easing: f64,
    /// The mean square of the rate of turn.
    weave: f64,
    /// The mean square of the error in heading, which tells how far the hull lags behind its orders.
    pub lag: f64,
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
        let wanted = setpoint.speed * (1.0 - error * error * TURN_SLOWING).at_least(0.0);
        let through_water = (wanted - setpoint.current) / config.max_speed_m_s;
        let proportional = config.speed_gain * (wanted - setpoint.present_speed);
        let surge =
            allocation::surge_for(through_water, options) + proportional + self.speed_integral;
        let ceiling = allocation::max_surge(yaw)
            .at_most(1.0 - (WEAVE_SLOWING * self.weave).at_most(MAX_WEAVE_SLOWING));
        let floor = -ceiling.at_most(setpoint.max_astern);
        // Anti-windup: the integral does not grow further into a limit.
        if (surge < ceiling || proportional < 0.0) && (surge > floor || proportional > 0.0) {
            self.speed_integral += proportional * feedback.seconds * (1.0 / SPEED_INTEGRAL_S);
        }
        let surge = surge.at_most(ceiling).at_least(floor);
        self.last_yaw = yaw;
        let limit = surge.abs().at_least(yaw.abs() - RELUCTANCE);
        Effort { surge, yaw: yaw.at_most(limit).at_least(-limit) }
    }

    /// Eases the heading's gains while the thrust is busy. This can wait until it has gone out.
    pub fn adapt(&mut self, yaw_rate: f64, seconds: f64) {
        let error = self.heading_error.abs().at_most(MAX_LAG);
        smooth(&mut self.lag, error * error, seconds, LAG_MEMORY_S);
        smooth(&mut self.weave, yaw_rate * yaw_rate, seconds, BUSY_MEMORY_S);
        smooth(&mut self.mean_yaw, self.last_yaw, seconds, MEAN_S);
        let swing = self.last_yaw - self.mean_yaw;
        let square = if self.heading_error.abs() < ON_HEADING { swing * swing } else { 0.0 };
        smooth(&mut self.busyness, square, seconds, BUSY_MEMORY_S);
        self.easing =
            (self.busyness / (self.busyness + BUSY_YAW * BUSY_YAW)).at_most(1.0 - MIN_GAIN_SHARE);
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
                + proportional * feedback.seconds * (1.0 / HEADING_INTEGRAL_S);
            self.heading_integral = integral.clamp(-MAX_HEADING_INTEGRAL, MAX_HEADING_INTEGRAL);
        }
        let yaw = (proportional - config.yaw_rate_gain * feedback.yaw_rate) * (1.0 - self.easing)
            + self.heading_integral;
        yaw.at_most(setpoint.max_yaw).at_least(-setpoint.max_yaw)
    }
}
