//! GREX: holds the heading, and perhaps the speed, that the guest computer gives.

use super::{Demand, Scene, Task};

pub fn control(task: &mut Task, scene: &Scene<'_>) -> Demand {
    Demand::heading(scene.grex.heading, scene.grex.speed.unwrap_or(task.speed))
}
