//! Control: a PID controller for the heading, and a PI controller with feed-forward for the speed.

use core::f64::consts::TAU;

use vehicle_wire::geo;

use crate::Config;
use crate::allocation::{self, Effort};
use crate::estimate::{Motion, PERIOD_S};

/// Beyond this error, noise must not change the side to which the boat turns.
const COMMITTED: f64 = 150f64.to_radians();
/// The integral times.
const HEADING_INTEGRAL_S: f64 = 20.0;
const SPEED_INTEGRAL_S: f64 = 3.0;
/// The heading's integral makes up for wind and uneven propellers, so only small errors feed it.
const MAX_INTEGRATED_ERROR: f64 = 20f64.to_radians();
const MAX_HEADING_INTEGRAL: f64 = 0.3;

pub struct Setpoint {
    pub heading: f64,
    /// Along the heading and over the ground, in metres a second.
    pub speed: f64,
    /// The most surge astern that may be used to hold it, as a share of full thrust.
    pub max_astern: f64,
}

#[derive(Default)]
pub struct Controller {
    /// The heading that is being steered.
    pub reference: f64,
    /// The last heading error, which may be more than half a turn.
    heading_error: f64,
    heading_integral: f64,
    speed_integral: f64,
}

impl Controller {
    pub fn update(&mut self, config: &Config, setpoint: &Setpoint, motion: &Motion) -> Effort {
        let yaw = self.control_heading(config, setpoint, motion);
        let surge = self.control_speed(config, setpoint, motion, allocation::max_surge(yaw));
        Effort { surge, yaw }
    }

    fn control_heading(&mut self, config: &Config, setpoint: &Setpoint, motion: &Motion) -> f64 {
        let last = self.heading_error;
        let mut error = geo::wrap(setpoint.heading - motion.heading);
        if error.abs() > COMMITTED && last.abs() > COMMITTED && error * last < 0.0 {
            error -= TAU.copysign(error);
        }
        self.reference = setpoint.heading;
        self.heading_error = error;

        let proportional = config.heading_gain * error;
        if error.abs() < MAX_INTEGRATED_ERROR {
            let integral = self.heading_integral + proportional * (PERIOD_S / HEADING_INTEGRAL_S);
            self.heading_integral = integral.clamp(-MAX_HEADING_INTEGRAL, MAX_HEADING_INTEGRAL);
        }
        (proportional - config.yaw_rate_gain * motion.yaw_rate + self.heading_integral)
            .clamp(-allocation::MAX_YAW, allocation::MAX_YAW)
    }

    fn control_speed(
        &mut self,
        config: &Config,
        setpoint: &Setpoint,
        motion: &Motion,
        ceiling: f64,
    ) -> f64 {
        // Slowing in a turn keeps the boat from circling a point that lies inside its turn.
        let error = self.heading_error;
        let wanted = setpoint.speed * (1.0 - error * error / 2.0).max(0.0);
        let share = wanted / config.max_speed_m_s;
        let proportional = config.speed_gain * (wanted - motion.velocity.along(motion.bow));
        let surge = share * share + proportional + self.speed_integral;
        let floor = -ceiling.min(setpoint.max_astern);
        // Anti-windup: the integral does not grow further into a limit.
        if (surge < ceiling || proportional < 0.0) && (surge > floor || proportional > 0.0) {
            self.speed_integral += proportional * (PERIOD_S / SPEED_INTEGRAL_S);
        }
        surge.min(ceiling).max(floor)
    }
}
