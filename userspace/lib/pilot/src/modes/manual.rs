//! Manual: the operator sets each propeller.

use super::{Demand, Scene, Task};

pub fn control(task: &mut Task, _: &Scene<'_>) -> Demand {
    Demand::Thrust(task.thrust)
}
