//! Heading: holds the heading and speed that the operator gave.

use vehicle_link::{Order, Refusal};
use vehicle_wire::{Millis, geo};

use super::Law;
use crate::guidance::{Context, Demand, Steering, Task};

pub const LAW: Law = Law { accept, ..Law::new(guide) };

fn accept(order: &Order, task: &mut Task, _: &Context<'_>, _: Millis) -> Result<(), Refusal> {
    task.heading = geo::from_centidegrees(order.heading_cdeg);
    Ok(())
}

fn guide(task: &mut Task, _: &Context<'_>) -> Demand {
    Demand::Steer(Steering::heading(task.heading, task.speed))
}
