//! Play mission: points at each waypoint in turn. A current bends the track.

use super::{Law, Waypoints};
use crate::guidance::{Context, Demand, Task, mission};

pub const LAW: Law = Law { waypoints: Waypoints::InTurn, ..Law::new(guide) };

fn guide(task: &mut Task, context: &Context<'_>) -> Demand {
    mission::guide(task, false, context)
}
