//! Manual: the operator sets each propeller.

use vehicle_bus::messages::FULL_THRUST;
use vehicle_link::{Order, Refusal};
use vehicle_wire::Millis;

use super::Law;
use crate::guidance::{Context, Demand, Task};

pub const LAW: Law = Law { accept, ..Law::new(guide) };

fn accept(order: &Order, task: &mut Task, _: &Context<'_>, _: Millis) -> Result<(), Refusal> {
    task.thrust = [order.port, order.starboard];
    let is_in_range = |thrust| (-FULL_THRUST..=FULL_THRUST).contains(thrust);
    if task.thrust.iter().all(is_in_range) { Ok(()) } else { Err(Refusal::Range) }
}

fn guide(task: &mut Task, _: &Context<'_>) -> Demand {
    Demand::Thrust(task.thrust)
}
