//! Play mission: points at each waypoint in turn. A current bends the track.

use super::leg::Leg;
use super::{Demand, Scene, Task};

pub fn control(task: &mut Task, scene: &Scene<'_>) -> Demand {
    Leg::of_mission(task, scene).map_or_else(|demand| demand, |leg| leg.point_at_end(task))
}
