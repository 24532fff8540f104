//! Idle: the propellers are powered off.

use super::Law;
use crate::allocation::NO_THRUST;
use crate::guidance::{Context, Demand, Task};

pub const LAW: Law = Law::new(guide);

fn guide(_: &mut Task, _: &Context<'_>) -> Demand {
    Demand::Thrust(NO_THRUST)
}
