//! The estimate: where the boat is, how it moves, and how the water does.
//!
//! The navigation node has filtered its sensors, so its sample is taken as it comes.

use vehicle_bus::messages::Navigation;
use vehicle_link::Cause;
use vehicle_wire::Millis;
use vehicle_wire::geo::{Chart, Point, Vector};

use crate::Pilot;

/// The nominal time between navigation samples.
pub const PERIOD_S: f64 = 0.2;
/// The current's time constant, and the rate of turn at which the boat's skid doubles it.
const CURRENT_S: f64 = 4.0;
const SKID_RAD_S: f64 = 0.02;

pub struct Estimate {
    /// Navigation counts as lost from this moment.
    valid_until: Millis,
    /// Around the last position. Its scale is worked out after the urgent work, for the next cycle.
    chart: Chart,
    /// The current, with the leeway that the wind causes.
    current: Vector,
}

/// The boat's motion in SI units and radians, for guidance and control.
pub struct Motion {
    pub heading: f64,
    /// Along the heading, one metre long.
    pub bow: Vector,
    pub yaw_rate: f64,
    /// Over the ground.
    pub velocity: Vector,
    pub current: Vector,
}

impl Estimate {
    pub fn new() -> Self {
        Self { valid_until: 0, chart: Chart::around(Point::default()), current: Vector::default() }
    }

    pub fn is_lost(&self, now: Millis) -> bool {
        now >= self.valid_until
    }

    pub fn forget_current(&mut self) {
        self.current = Vector::default();
    }

    /// Updates the current, once for each sample that the boat steers by.
    ///
    /// A boat on a straight line moves sideways only with the water. So each heading reveals one
    /// part of the current, and that is the part which matters on it.
    pub fn update_motion(&mut self, navigation: &Navigation) -> Motion {
        let heading = navigation.heading();
        let bow = Vector::towards(heading, 1.0);
        let yaw_rate = navigation.yaw_rate();
        let velocity = navigation.velocity();

        let skid = yaw_rate / SKID_RAD_S;
        let innovation = (velocity - self.current).across(bow);
        let correction = innovation * (PERIOD_S / CURRENT_S) / (1.0 + skid * skid);
        self.current.north -= correction * bow.east;
        self.current.east += correction * bow.north;
        Motion { heading, bow, yaw_rate, velocity, current: self.current }
    }
}

impl Pilot {
    /// Takes a navigation sample, unless it is unusable, late or a duplicate.
    pub(crate) fn update_estimate(&mut self, sample: Navigation, now: Millis) -> bool {
        let was_lost = self.estimate.is_lost(now);
        // After a loss any time will do, since the node may have restarted its clock.
        let is_newer = sample.time_ms.wrapping_sub(self.navigation.time_ms) as i32 > 0;
        if !sample.is_usable() || !is_newer && !was_lost {
            return false;
        }
        // The failsafes may not have run since the gap began, and must not miss it.
        if was_lost {
            self.stop(Cause::NavigationLost, now);
        }
        self.navigation = sample;
        self.estimate.valid_until = now + self.config.navigation_timeout;
        true
    }

    pub(crate) fn update_chart(&mut self) {
        self.estimate.chart = Chart::around(self.navigation.position);
    }

    /// Centred on the boat.
    pub(crate) fn chart(&self) -> Chart {
        Chart { centre: self.navigation.position, ..self.estimate.chart }
    }
}
