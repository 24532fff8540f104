//! Idle: the propellers are powered off.

use super::{Demand, Scene, Task};

pub fn control(_: &mut Task, _: &Scene<'_>) -> Demand {
    Demand::Thrust([0; 2])
}
