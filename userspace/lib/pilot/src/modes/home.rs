//! Return home: follows the straight line there, and then keeps station.

use vehicle_link::Mode;

use super::leg::Leg;
use super::{Demand, Scene, Task};

pub fn control(task: &mut Task, scene: &Scene<'_>) -> Demand {
    let leg = Leg::unfinished(task, task.station, scene);
    leg.map_or(Demand::Arrived(Mode::Hold), |leg| leg.follow(task, scene))
}
