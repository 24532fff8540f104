//! The autopilot as a pure machine: time and bytes in, bytes out.
//!
//! The boat and the simulators drive this same code. After [`Pilot::new`] it allocates nothing.

#![no_std]

extern crate alloc;

mod bus;
mod config;
mod console;
pub mod grex;
mod helm;
mod modes;
mod nodes;
mod record;
pub mod sensor;
mod watchdog;

use vehicle_bus::Frame;
use vehicle_bus::dsor::Receiver;
use vehicle_bus::messages::Navigation;
use vehicle_link::{Alarms, Cause, Key, Missions, Mode, Refusal, Server};
use vehicle_wire::Millis;
use vehicle_wire::geo::{Chart, Point};

pub use bus::{Heard, Transmit};
pub use config::{Config, Fallback};
pub use console::Exchange;
use helm::Helm;
use modes::Task;
use nodes::Nodes;

/// The longest segmented message that is taken, and how many nodes may send one at once.
type Reassembly = Receiver<64, 8>;

/// What has been counted and dropped.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Dropped {
    pub frames: u32,
    pub packets: u32,
    pub lines: u32,
    pub readings: u32,
    /// Frames that the CAN interface would not take.
    pub unsent: u32,
}

fn count(counter: &mut u32) {
    *counter = counter.wrapping_add(1);
}

/// How logging goes, which the console is told.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct LogHealth {
    pub is_failing: bool,
    pub free_mb: u16,
}

pub struct Pilot {
    pub config: Config,
    pub navigation: Navigation,
    pub dropped: Dropped,
    pub log: LogHealth,

    mode: Mode,
    cause: Cause,
    alarms: Alarms,
    task: Task,
    /// Whether the mode, the task or the mission has been set since that was last logged.
    has_new_task: bool,
    helm: Helm,
    /// Port, then starboard, in hundredths of a percent.
    thrust: [i16; 2],
    missions: Missions,
    home: Option<Point>,
    /// Around the last position. Its scale is worked out after the urgent work, for the next cycle.
    chart: Chart,
    nodes: Nodes,
    troubled_nodes: u16,

    reassembly: Reassembly,
    acknowledgement: Option<Frame>,
    counter: u8,
    must_reset_nodes: bool,
    is_bus_off: bool,
    is_outside_fence: bool,

    server: Server,
    /// The last order that was answered, and the answer.
    answered: (Millis, Refusal),
    /// An order has to be given after this moment to be obeyed.
    orders_from: Millis,
    grex: grex::Guest,
    sensor_rate: sensor::Rate,
    until: Deadlines,
}

/// The moment at which each of these runs out. Zero means that it has never begun.
#[derive(Default)]
struct Deadlines {
    navigation: Millis,
    link: Millis,
    /// The last propulsion frames' validity.
    propulsion: Millis,
    queue_alarm: Millis,
    shallow_alarm: Millis,
}

impl Pilot {
    /// `session` must differ from that of every earlier start.
    pub fn new(config: Config, key: Key, session: u64) -> Self {
        Self {
            navigation: Navigation::default(),
            dropped: Dropped::default(),
            log: LogHealth::default(),
            mode: Mode::Idle,
            cause: Cause::Start,
            alarms: Alarms::default(),
            task: Task::default(),
            has_new_task: true,
            helm: Helm::default(),
            thrust: [0; 2],
            missions: Missions::default(),
            home: config.home,
            chart: Chart::around(Point::default()),
            nodes: Nodes::new(&config.nodes),
            troubled_nodes: 0,
            reassembly: Reassembly::default(),
            acknowledgement: None,
            counter: 0,
            must_reset_nodes: false,
            is_bus_off: false,
            is_outside_fence: false,
            server: Server::new(key, session),
            answered: (0, Refusal::None),
            orders_from: 0,
            grex: grex::Guest::default(),
            sensor_rate: sensor::Rate::default(),
            until: Deadlines::default(),
            config,
        }
    }

    pub fn mode(&self) -> Mode {
        self.mode
    }

    /// Works out the thrust from the latest navigation.
    pub fn control(&mut self, now: Millis) {
        let (config, navigation) = (&self.config, &self.navigation);
        let chart = Chart { centre: navigation.position, ..self.chart };
        let scene = modes::Scene {
            config,
            navigation,
            chart,
            waypoints: self.missions.held.waypoints(),
            grex: &self.grex,
        };
        match modes::demand(self.mode, &mut self.task, &scene) {
            modes::Demand::Thrust(thrust) => self.thrust = thrust,
            modes::Demand::Steer(steering) => {
                self.thrust = self.helm.steer(config, navigation, steering)
            }
            modes::Demand::Arrived(next) => self.fall_back(next, Cause::Done, now),
        }
    }

    /// Changes mode by the boat's own decision. No order from before now can undo it.
    fn fall_back(&mut self, mode: Mode, cause: Cause, now: Millis) {
        self.orders_from = now;
        self.task =
            Task { waypoint: self.task.waypoint, ..self.new_task(mode, self.config.cruise_m_s) };
        self.enter(mode, cause);
    }

    fn new_task(&self, mode: Mode, speed: f64) -> Task {
        let here = self.navigation.position;
        let station = self.home.filter(|_| mode == Mode::Home).unwrap_or(here);
        Task { from: here, station, heading: self.navigation.heading(), speed, ..Task::default() }
    }

    fn enter(&mut self, mode: Mode, cause: Cause) {
        if mode != self.mode {
            (self.helm, self.thrust) = (Helm::default(), [0; 2]);
        }
        (self.mode, self.cause, self.has_new_task) = (mode, cause, true);
    }
}
