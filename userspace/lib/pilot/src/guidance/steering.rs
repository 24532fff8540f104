//! Turns a wanted heading or course into the controller's setpoint, allowing for the current.

use vehicle_wire::geo::Vector;

use crate::control::Setpoint;
use crate::estimate::Motion;

/// The least speed through the water that a course is worked out for.
const STEERAGE_M_S: f64 = 0.25;
const MAX_ASTERN: f64 = 0.5;

#[derive(Clone, Copy)]
pub enum Direction {
    /// Where the bow points.
    Heading(f64),
    /// Where the boat goes over the ground, as a vector one metre long.
    Course(Vector),
}

#[derive(Clone, Copy)]
pub struct Steering {
    pub direction: Direction,
    /// Over the ground, in metres a second.
    pub speed: f64,
}

impl Steering {
    pub fn setpoint(self, motion: &Motion) -> Setpoint {
        match self.direction {
            Direction::Heading(heading) => {
                Setpoint { heading, speed: self.speed, max_astern: MAX_ASTERN }
            }
            Direction::Course(course) => {
                let made_good = motion.velocity.along(course).max(0.5 * self.speed);
                Setpoint {
                    heading: heading_for(course, made_good, motion.current),
                    speed: self.speed * course.along(motion.bow).max(0.5),
                    // Going astern would turn the correction for the current the wrong way.
                    max_astern: 0.0,
                }
            }
        }
    }
}

/// The heading on which the current sets the boat along `course`, at this speed over the ground.
fn heading_for(course: Vector, speed: f64, current: Vector) -> f64 {
    let ahead = (speed - current.along(course)).max(STEERAGE_M_S);
    course.veered(ahead, -current.across(course)).bearing()
}
