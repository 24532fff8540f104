//! Path following: holds the straight line between waypoints, in a current too.

use super::leg::Leg;
use super::{Demand, Scene, Task};

pub fn control(task: &mut Task, scene: &Scene<'_>) -> Demand {
    Leg::of_mission(task, scene).map_or_else(|demand| demand, |leg| leg.follow(task, scene))
}
