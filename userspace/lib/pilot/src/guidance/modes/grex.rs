//! GREX: holds the heading, and perhaps the speed, that the GREX computer gives.

use vehicle_link::{Order, Refusal};
use vehicle_wire::Millis;

use super::Law;
use crate::guidance::{Context, Demand, Steering, Task};

pub const LAW: Law = Law { accept, ..Law::new(guide) };

fn accept(_: &Order, _: &mut Task, context: &Context<'_>, now: Millis) -> Result<(), Refusal> {
    if context.grex.is_steering(now) { Ok(()) } else { Err(Refusal::NoGrex) }
}

fn guide(task: &mut Task, context: &Context<'_>) -> Demand {
    Demand::Steer(Steering::heading(context.grex.heading, context.grex.speed.unwrap_or(task.speed)))
}
