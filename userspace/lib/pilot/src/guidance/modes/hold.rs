//! Station keeping: stays where it was told to. In a current it ends up facing into it.

use super::Law;
use crate::guidance::{Context, Demand, Task};

pub const LAW: Law = Law::new(guide);

/// The wanted speed for each metre beyond the slack.
const APPROACH_PER_S: f64 = 0.3;

fn guide(task: &mut Task, context: &Context<'_>) -> Demand {
    let way = context.chart.offset(task.station);
    let beyond = way.length() - context.config.arrival_radius_m / 2.0;
    // Close by, the bearing is mostly noise.
    if beyond > 0.0 {
        task.heading = way.bearing();
    }
    Demand::heading(task.heading, (APPROACH_PER_S * beyond).max(0.0).min(task.speed))
}
