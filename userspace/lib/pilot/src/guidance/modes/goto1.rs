//! Go to waypoint 1: points at the mission's first waypoint, and stops there.

use vehicle_link::Mode;

use super::{Law, Waypoints};
use crate::guidance::leg::Leg;
use crate::guidance::{Context, Demand, Task};

pub const LAW: Law = Law { waypoints: Waypoints::First, ..Law::new(guide) };

fn guide(task: &mut Task, context: &Context<'_>) -> Demand {
    let leg = context.waypoints.first().and_then(|&first| Leg::unfinished(task, first, context));
    leg.map_or(Demand::Arrived(Mode::Idle), |leg| leg.point_at_end(task))
}
