//! Return home: follows the planned route there, and then keeps station.

use super::Law;
use crate::guidance::leg::{self, Target};
use crate::guidance::{Context, Demand, Task};

pub const LAW: Law = Law::new(guide);

fn guide(task: &mut Task, context: &Context<'_>) -> Demand {
    let steering = leg::sail(task, Target::end(task.station, task.speed, true), context);
    steering.map_or(Demand::Arrived, Demand::Steer)
}
