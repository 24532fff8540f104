//! The geofence: the manifest's, and the mission's.

use vehicle_wire::geo::Point;

use crate::Pilot;

impl Pilot {
    /// This goes through every corner, so it runs only for a new position or a new fence.
    pub(crate) fn check_geofence(&mut self) {
        let fences = [&self.config.fence, self.missions.held.fence()];
        let excludes =
            |fence: &&[Point]| !fence.is_empty() && !self.navigation.position.is_inside(fence);
        self.monitors.is_outside_fence = fences.iter().any(excludes);
    }
}
