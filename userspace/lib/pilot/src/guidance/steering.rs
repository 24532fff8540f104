//! Turns a wanted heading or course into the controller's setpoint, allowing for the current.

use vehicle_wire::geo::Vector;

use crate::allocation::MAX_YAW;
use crate::control::Setpoint;
use crate::estimate::Motion;

/// The least speed through the water that a course is worked out for.
pub const STEERAGE_M_S: f64 = 0.35;
const MAX_ASTERN: f64 = 0.5;
/// The allowance for the current is for this share of the wanted speed at least.
const MIN_MADE_GOOD: f64 = 0.84;
/// A bow that is turned into the current keeps this share of the wanted speed at least.
const MIN_ALONG_BOW: f64 = 0.85;

#[derive(Clone, Copy)]
pub struct Steering {
    /// One metre long.
    pub direction: Vector,
    /// Whether that is where the boat goes over the ground, and not where its bow points.
    pub is_course: bool,
    /// Over the ground, in metres a second.
    pub speed: f64,
    /// How far the boat means to go this way. A boundary beyond that is not in its way.
    pub reach: f64,
    /// How far it is from the line or the place that it should keep to.
    pub astray: f64,
    /// Whether it is near its station, and need not get anywhere.
    pub is_on_station: bool,
    /// In shares of full thrust.
    pub max_astern: f64,
    pub max_yaw: f64,
}

impl Steering {
    pub fn towards(direction: Vector, speed: f64) -> Self {
        Self {
            direction,
            is_course: false,
            speed,
            reach: f64::INFINITY,
            astray: 0.0,
            is_on_station: false,
            max_astern: MAX_ASTERN,
            max_yaw: MAX_YAW,
        }
    }

    pub fn heading(heading: f64, speed: f64) -> Self {
        Self::towards(Vector::towards(heading, 1.0), speed)
    }

    /// Where that takes the boat over the ground.
    pub fn track(&self, current: Vector) -> Vector {
        let set = if self.is_course { 0.0 } else { current.across(self.direction) };
        self.direction.veered(self.speed.max(0.01), set).unit()
    }

    pub fn setpoint(&self, motion: &Motion) -> Setpoint {
        let (mut bow, mut speed) = (self.direction, self.speed);
        if self.is_course {
            // The bow is turned until the current sets the boat along the course.
            let made_good = motion.velocity.along(bow).max(MIN_MADE_GOOD * speed);
            let ahead = (made_good - motion.current.along(bow)).max(STEERAGE_M_S);
            speed *= bow.along(motion.bow).max(MIN_ALONG_BOW);
            bow = bow.veered(ahead, -motion.current.across(bow));
        }
        Setpoint {
            heading: bow.bearing() + motion.compass_bias,
            speed,
            present_speed: motion.velocity.along(motion.bow),
            current: motion.current.along(motion.bow),
            max_astern: self.max_astern,
            max_yaw: self.max_yaw,
        }
    }
}
