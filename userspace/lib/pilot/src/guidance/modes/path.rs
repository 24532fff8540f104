//! Path following: holds the straight line between waypoints, in a current too.

use super::{Law, Waypoints};
use crate::guidance::leg::Leg;
use crate::guidance::{Context, Demand, Task};

pub const LAW: Law = Law { waypoints: Waypoints::InTurn, ..Law::new(guide) };

fn guide(task: &mut Task, context: &Context<'_>) -> Demand {
    Leg::of_mission(task, context).map_or_else(|demand| demand, |leg| leg.follow(task, context))
}
