//! Play mission: points at each waypoint in turn. A current bends the track.

use super::{Law, Waypoints};
use crate::guidance::leg::Leg;
use crate::guidance::{Context, Demand, Task};

pub const LAW: Law = Law { waypoints: Waypoints::InTurn, ..Law::new(guide) };

fn guide(task: &mut Task, context: &Context<'_>) -> Demand {
    Leg::of_mission(task, context).map_or_else(|demand| demand, |leg| leg.point_at_end(task))
}
