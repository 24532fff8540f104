//! Guidance: the mode and its task, and from them the heading and speed to hold.

mod leg;
mod modes;
mod orders;
mod steering;

use vehicle_bus::messages::Navigation;
use vehicle_link::{Cause, Mode, Refusal};
use vehicle_wire::Millis;
use vehicle_wire::geo::{Chart, Point};

use crate::allocation::{NO_THRUST, Thrust};
use crate::control::Controller;
use crate::{Config, Pilot, grex};
use modes::Law;
pub use modes::Waypoints;
use steering::{Direction, Steering};

pub struct Guidance {
    pub mode: Mode,
    pub cause: Cause,
    pub task: Task,
    /// Whether the mode, the task or the mission has been set since that was last logged.
    pub has_new_task: bool,
    /// The last order that was answered, and the answer.
    pub answered: (Millis, Refusal),
    /// An order has to be given after this moment to be obeyed.
    orders_from: Millis,
    home: Option<Point>,
}

impl Guidance {
    pub fn new(config: &Config) -> Self {
        Self {
            mode: Mode::Idle,
            cause: Cause::Start,
            task: Task::default(),
            has_new_task: true,
            answered: (0, Refusal::None),
            orders_from: 0,
            home: config.home,
        }
    }
}

/// What the boat has been told to do, and how far it has got.
#[derive(Clone, Copy, Default)]
pub struct Task {
    pub thrust: Thrust,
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

/// What a mode may look at.
pub struct Context<'a> {
    pub config: &'a Config,
    pub navigation: &'a Navigation,
    /// Centred on the boat.
    pub chart: Chart,
    pub waypoints: &'a [Point],
    pub grex: &'a grex::Guest,
}

/// What a mode wants in one cycle.
pub enum Demand {
    /// This bypasses control and allocation.
    Thrust(Thrust),
    Steer(Steering),
    /// The task is done, and this mode follows.
    Arrived(Mode),
}

impl Demand {
    fn heading(heading: f64, speed: f64) -> Self {
        Self::Steer(Steering { direction: Direction::Heading(heading), speed })
    }
}

impl Pilot {
    pub(crate) fn guide(&mut self) -> Demand {
        let mut task = self.guidance.task;
        let demand = (Law::of(self.mode()).guide)(&mut task, &self.context());
        self.guidance.task = task;
        demand
    }

    fn context(&self) -> Context<'_> {
        Context {
            config: &self.config,
            navigation: &self.navigation,
            chart: self.chart(),
            waypoints: self.missions.held.waypoints(),
            grex: &self.sources.grex,
        }
    }

    /// Stops a boat that is under way.
    pub(crate) fn stop(&mut self, cause: Cause, now: Millis) {
        if self.mode() != Mode::Idle {
            self.fall_back(Mode::Idle, cause, now);
        }
    }

    /// Changes mode by the boat's own decision. No order from before now can undo it.
    #[inline(never)]
    pub(crate) fn fall_back(&mut self, mode: Mode, cause: Cause, now: Millis) {
        self.guidance.orders_from = now;
        self.guidance.task = self.new_task(mode, self.config.cruise_m_s);
        self.enter(mode, cause);
    }

    /// A task that starts here, and keeps the boat's place in the mission.
    fn new_task(&self, mode: Mode, speed: f64) -> Task {
        let here = self.navigation.position;
        Task {
            from: here,
            station: self.guidance.home.filter(|_| mode == Mode::Home).unwrap_or(here),
            heading: self.navigation.heading(),
            speed,
            waypoint: self.guidance.task.waypoint,
            ..Task::default()
        }
    }

    pub(crate) fn enter(&mut self, mode: Mode, cause: Cause) {
        if mode != self.mode() {
            self.estimate.forget_current();
            self.controller = Controller::default();
            self.thrust = NO_THRUST;
        }
        self.guidance.mode = mode;
        self.guidance.cause = cause;
        self.guidance.has_new_task = true;
    }
}
