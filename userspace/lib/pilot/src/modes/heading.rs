//! Heading: holds the heading and speed that the operator gave.

use super::{Demand, Scene, Task};

pub fn control(task: &mut Task, _: &Scene<'_>) -> Demand {
    Demand::heading(task.heading, task.speed)
}
