//! The geofences, the manifest's and the mission's, and the mission's obstacles.

use vehicle_link::Alarms;
use vehicle_wire::geo;

use crate::Pilot;
use crate::guidance::Steering;

/// Near its stopping place the boat's speed is this much for each metre that is left.
const APPROACH_PER_S: f64 = 0.3;
/// The boat has stopped before a boundary when it is this near to its margin, and this slow.
const STOPPED_M: f64 = 0.5;
const STOPPED_M_S: f64 = 0.15;
/// A boundary that the boat will turn away from slows it to this at most.
const CREEP_M_S: f64 = 0.5;

impl Pilot {
    /// This goes through every corner, so it runs only for a new position or a new fence.
    pub(crate) fn check_geofence(&mut self) {
        self.update_area();
        let area = &self.guidance.routing.area;
        let here = area.chart.offset(self.estimate.motion.position);
        self.monitors.is_outside_fence = area.excludes(here).is_some();
    }

    /// Slows the boat for the boundary ahead, and stops it a margin before one that is in its way.
    pub(crate) fn brake_for_boundary(&mut self, steering: &mut Steering) {
        let (area, motion) = (&self.guidance.routing.area, &self.estimate.motion);
        if self.monitors.is_outside_fence || steering.is_on_station {
            return;
        }
        let track = steering.track(motion.current);
        let range = area.range(area.chart.offset(motion.position), track);
        let room = (range - self.options.margin_m).clamp(0.0, 1e4);
        let is_in_the_way = range < steering.reach && steering.speed > 0.0;
        let limit = geo::root(2.0 * self.options.braking_m_s2 * room)
            .min(APPROACH_PER_S * room)
            .max(if is_in_the_way { 0.0 } else { CREEP_M_S });
        if limit < steering.speed {
            steering.speed = limit;
            if is_in_the_way || motion.velocity.along(track) > limit + CREEP_M_S / 2.0 {
                steering.max_astern = 1.0;
            }
        }
        if is_in_the_way && room < STOPPED_M && motion.velocity.along(track) < STOPPED_M_S {
            self.monitors.trip(Alarms::BLOCKED);
        }
    }
}
