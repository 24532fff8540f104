//! Go to waypoint 1: points at the mission's first waypoint, and stops there.

use vehicle_link::Mode;

use super::leg::Leg;
use super::{Demand, Scene, Task};

pub fn control(task: &mut Task, scene: &Scene<'_>) -> Demand {
    let leg = scene.waypoints.first().and_then(|&first| Leg::unfinished(task, first, scene));
    leg.map_or(Demand::Arrived(Mode::Idle), |leg| leg.point_at_end(task))
}
