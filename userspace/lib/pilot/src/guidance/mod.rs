//! Guidance: the mode and its task, and from them the heading and speed to hold.

mod leg;
mod mission;
mod modes;
mod orders;
mod routing;
mod station;
mod steering;

use vehicle_link::{Mission, Mode, Reason, Refusal};
use vehicle_wire::Millis;
use vehicle_wire::geo::{Chart, Point};

use crate::allocation::{NO_THRUST, Thrust};
use crate::control::{Controller, Setpoint};
use crate::estimate::Motion;
use crate::{Config, Options, Pilot, grex};
use modes::Law;
pub use modes::Waypoints;
pub use routing::{Routing, Way};
pub use steering::Steering;

pub struct Guidance {
    pub mode: Mode,
    pub reason: Reason,
    pub task: Task,
    /// For the next sample. A new task has none yet.
    pub command: Option<Command>,
    /// What that command is meant to bring about.
    pub steering: Option<Steering>,
    /// The heading that is being steered.
    pub reference: f64,
    /// Whether the mode, the task or the mission has been set since that was last logged.
    pub has_new_task: bool,
    /// The last order that was answered, the answer, and the alarm behind a refusal.
    pub answered: (Millis, Refusal),
    pub objection: Reason,
    /// An order has to be given after this moment to be obeyed.
    orders_from: Millis,
    pub home: Option<Point>,
    pub routing: Routing,
}

impl Guidance {
    pub fn new(config: &Config) -> Self {
        Self {
            mode: Mode::Idle,
            reason: Reason::Start,
            task: Task::default(),
            command: None,
            steering: None,
            reference: 0.0,
            has_new_task: true,
            answered: (0, Refusal::None),
            objection: Reason::Start,
            orders_from: 0,
            home: config.home,
            routing: Routing::new(),
        }
    }
}

/// What the boat has been told to do, and how far it has got.
#[derive(Clone, Copy, Default)]
pub struct Task {
    pub thrust: Thrust,
    pub heading: f64,
    pub speed: f64,
    /// Where the present leg began, and the speed for the turn onto it.
    pub from: Point,
    pub turn_speed: Option<f64>,
    pub way: Way,
    /// The place in the mission.
    pub waypoint: usize,
    pub lap: u16,
    pub is_returning: bool,
    /// Set once the boat is at a waypoint with a wait.
    pub waited_s: Option<f64>,
    /// The place to keep to, or to return to.
    pub station: Point,
    /// Whether that is only the nearest water to home.
    pub falls_short: bool,
    pub is_resting: bool,
    /// Metres to starboard of the leg.
    pub cross_track: f64,
}

/// What a mode may look at.
pub struct Context<'a> {
    pub config: &'a Config,
    pub options: &'a Options,
    pub motion: &'a Motion,
    /// How far the fixes seem to wander.
    pub wander_m: f64,
    /// The mean square of the error in heading, in square radians.
    pub lag: f64,
    /// Since the mode last ran.
    pub seconds: f64,
    /// Centred on the boat.
    pub chart: Chart,
    pub mission: &'a Mission,
    pub routing: &'a Routing,
    pub grex: &'a grex::Guest,
}

/// What a mode wants in one cycle.
pub enum Demand {
    /// This bypasses control and allocation.
    Thrust(Thrust),
    Steer(Steering),
    /// The task is done.
    Arrived,
}

#[derive(Clone, Copy)]
pub enum Command {
    Thrust(Thrust),
    Steer(Setpoint),
}

impl Pilot {
    /// Runs the mode's law on the estimate, and leaves the command for the controller.
    #[inline(never)]
    pub(crate) fn guide(&mut self, seconds: f64) {
        let mut task = self.guidance.task;
        let demand =
            (Law::of(self.mode()).guide)(&mut task, &Context { seconds, ..self.context() });
        self.guidance.task = task;
        self.guidance.steering = None;
        match demand {
            Demand::Thrust(thrust) => {
                self.controller = Controller::default();
                self.guidance.command = Some(Command::Thrust(thrust));
            }
            Demand::Steer(mut steering) => {
                self.brake_for_boundary(&mut steering);
                let motion = &self.estimate.motion;
                let setpoint = steering.setpoint(motion);
                self.guidance.reference = setpoint.heading - motion.compass_bias;
                self.guidance.command = Some(Command::Steer(setpoint));
                self.guidance.steering = Some(steering);
            }
            Demand::Arrived => self.arrive(),
        }
    }

    #[inline(never)]
    fn context(&self) -> Context<'_> {
        Context {
            config: &self.config,
            options: &self.options,
            motion: &self.estimate.motion,
            wander_m: self.estimate.position.wander_m(),
            lag: self.controller.lag,
            seconds: 0.0,
            chart: self.estimate.chart(),
            mission: &self.missions.held,
            routing: &self.guidance.routing,
            grex: &self.sources.grex,
        }
    }

    /// Changes mode by the boat's own decision. No order from before now can undo it.
    #[inline(never)]
    pub(crate) fn fall_back(&mut self, mode: Mode, reason: Reason, now: Millis) {
        self.guidance.orders_from = now;
        self.guidance.task = self.new_task(mode, self.config.cruise_m_s);
        self.enter(mode, reason);
        self.outputs.hurry();
    }

    /// A task that starts here, and keeps the boat's place in the mission.
    #[inline(never)]
    fn new_task(&self, mode: Mode, speed: f64) -> Task {
        let (here, old) = (self.estimate.motion.position, &self.guidance.task);
        Task {
            from: here,
            way: Way::Unplanned,
            station: if mode == Mode::Hold { here } else { self.home() },
            heading: self.estimate.motion.heading,
            speed,
            waypoint: old.waypoint,
            lap: old.lap,
            is_returning: old.is_returning,
            ..Task::default()
        }
    }

    #[inline(never)]
    pub(crate) fn enter(&mut self, mode: Mode, reason: Reason) {
        if mode != self.mode() {
            if self.mode() == Mode::Idle {
                self.estimate.restart();
                if self.guidance.task.way == Way::Unplanned {
                    self.guidance.task.from = self.estimate.motion.position;
                }
            }
            self.controller = Controller::default();
            self.monitors.motion = Default::default();
            self.thrust = NO_THRUST;
        }
        if mode == Mode::Manual {
            self.thrust = self.guidance.task.thrust;
        }
        self.guidance.mode = mode;
        self.guidance.reason = reason;
        self.guidance.command = None;
        self.guidance.steering = None;
        self.guidance.has_new_task = true;
    }
}
