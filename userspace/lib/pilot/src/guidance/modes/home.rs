//! Return home: follows the straight line there, and then keeps station.

use vehicle_link::Mode;

use super::Law;
use crate::guidance::leg::Leg;
use crate::guidance::{Context, Demand, Task};

pub const LAW: Law = Law::new(guide);

fn guide(task: &mut Task, context: &Context<'_>) -> Demand {
    let leg = Leg::unfinished(task, task.station, context);
    leg.map_or(Demand::Arrived(Mode::Hold), |leg| leg.follow(task, context))
}
