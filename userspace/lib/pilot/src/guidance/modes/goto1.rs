//! Go to waypoint 1: points at the mission's first waypoint, and stops there.

use super::{Law, Waypoints};
use crate::guidance::leg::{self, Target};
use crate::guidance::{Context, Demand, Task};

pub const LAW: Law = Law { waypoints: Waypoints::First, ..Law::new(guide) };

fn guide(task: &mut Task, context: &Context<'_>) -> Demand {
    let first = context.mission.waypoints().first();
    let steering =
        first.and_then(|&to| leg::sail(task, Target::end(to, task.speed, false), context));
    steering.map_or(Demand::Arrived, Demand::Steer)
}
