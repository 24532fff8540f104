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
/// Propellers are weaker astern, so a turn also pushes ahead. Some thrust is kept to undo that.
const MAX_TURN: f64 = 0.8;
const MAX_TRIM: f64 = 0.3;
/// How fast the current is learnt, and the rate of turn at which the boat's skid halves that.
const CURRENT_S: f64 = 4.0;
const SKID_RAD_S: f64 = 0.02;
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

#[derive(Default)]
pub struct Helm {
    /// The heading that is being steered.
    pub reference: f64,
    /// The last heading error, which may be more than half a turn.
    error: f64,
    trim: f64,
    push: f64,
    /// The current, with the wind's push, as far as it has been learnt.
    current: Vector,
}

impl Helm {
    /// A boat on a straight line moves sideways only with the water. So each heading reveals one
    /// part of the current, and that is the part which matters on it.
    fn learn_current(&mut self, bow: Vector, velocity: Vector, yaw_rate: f64) {
        let skid = yaw_rate / SKID_RAD_S;
        let news =
            (velocity - self.current).across(bow) * (PERIOD_S / CURRENT_S) / (1.0 + skid * skid);
        self.current.north -= news * bow.east;
        self.current.east += news * bow.north;
    }

    /// The heading on which the current sets the boat along `course`, at this speed over the ground.
    fn heading_for(&self, course: Vector, speed: f64) -> f64 {
        let ahead = (speed - self.current.along(course)).max(STEERAGE_M_S);
        course.veered(ahead, -self.current.across(course)).bearing()
    }

    pub fn steer(
        &mut self,
        config: &Config,
        navigation: &Navigation,
        steering: Steering,
    ) -> [i16; 2] {
        let (heading, velocity) = (navigation.heading(), navigation.velocity());
        let bow = Vector::towards(heading, 1.0);
        let ahead = velocity.along(bow);
        self.learn_current(bow, velocity, navigation.yaw_rate());
        // The speed that is wanted ahead, and how far astern the propellers may go for it. On a
        // course, going astern would turn the correction for the current the wrong way.
        let (speed, astern);
        (self.reference, speed, astern) = match steering.direction {
            Direction::Heading(heading) => (heading, steering.speed, MAX_ASTERN),
            Direction::Course(course) => {
                let made_good = velocity.along(course).max(0.5 * steering.speed);
                (
                    self.heading_for(course, made_good),
                    steering.speed * course.along(bow).max(0.5),
                    0.0,
                )
            }
        };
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
            .clamp(-MAX_TURN, MAX_TURN);

        // Slowing in a turn keeps the boat from circling a point that lies inside its turn.
        let wanted = speed * (1.0 - error * error / 2.0).max(0.0);
        let share = wanted / config.max_speed_m_s;
        let proportional = config.speed_gain * (wanted - ahead);
        let (push, room) = (share * share + proportional + self.push, 1.0 - turn.abs());
        let floor = -room.min(astern);
        if (push < room || proportional < 0.0) && (push > floor || proportional > 0.0) {
            self.push += proportional * (PERIOD_S / SPEED_INTEGRAL_S);
        }
        // Steering comes first when the propellers cannot give both.
        let push = push.min(room).max(floor);
        [push + turn, push - turn].map(|share| geo::round(share * f64::from(FULL_THRUST)) as i16)
    }
}
