//! Station keeping: stays where it was told to, or in the nearest water if that is out of bounds.

use super::Law;
use crate::guidance::{Context, Demand, Task, station};

pub const LAW: Law = Law::new(guide);

fn guide(task: &mut Task, context: &Context<'_>) -> Demand {
    station::keep(task, task.station, context)
}
