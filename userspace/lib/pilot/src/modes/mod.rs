//! The control modes, one file each. A mode says what it wants, and the helm sees to it.

mod goto1;
mod grex;
mod heading;
mod hold;
mod home;
mod idle;
mod leg;
mod manual;
mod path;
mod play;

use vehicle_bus::messages::Navigation;
use vehicle_link::Mode;
use vehicle_wire::geo::{Chart, Point};

use crate::Config;
use crate::helm::{Direction, Steering};

/// What the boat has been told to do, and how far it has got.
#[derive(Clone, Copy, Default)]
pub struct Task {
    pub thrust: [i16; 2],
    pub heading: f64,
    pub speed: f64,
    /// Where the present leg began.
    pub from: Point,
    pub waypoint: usize,
    /// The place to keep to, or to return to.
    pub station: Point,
    /// Metres to starboard of the leg.
    pub cross_track: f64,
}

pub struct Scene<'a> {
    pub config: &'a Config,
    pub navigation: &'a Navigation,
    /// Centred on the boat.
    pub chart: Chart,
    pub waypoints: &'a [Point],
    pub grex: &'a crate::grex::Guest,
}

pub enum Demand {
    Thrust([i16; 2]),
    Steer(Steering),
    /// The task is done, and this mode follows.
    Arrived(Mode),
}

impl Demand {
    fn heading(heading: f64, speed: f64) -> Self {
        Self::Steer(Steering { direction: Direction::Heading(heading), speed })
    }
}

pub fn demand(mode: Mode, task: &mut Task, scene: &Scene<'_>) -> Demand {
    let control = match mode {
        Mode::Idle => idle::control,
        Mode::Manual => manual::control,
        Mode::Heading => heading::control,
        Mode::GoToFirst => goto1::control,
        Mode::Play => play::control,
        Mode::Path => path::control,
        Mode::Grex => grex::control,
        Mode::Hold => hold::control,
        Mode::Home => home::control,
    };
    control(task, scene)
}
