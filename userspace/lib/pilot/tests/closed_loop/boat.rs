//! The autopilot with the model and a console, in simulated time.

use vehicle_bus::messages::Navigation;
use vehicle_link::{Client, Mission, Mode, Order, Reason, Refusal, Report};
use vehicle_model::ClosedLoop;
use vehicle_wire::geo::{Chart, Point, Vector};

use crate::settings;

pub const KEY: [u8; 32] = [7; 32];

pub struct Boat {
    pub sim: ClosedLoop,
    pub console: Client,
    /// Centred on the start.
    pub chart: Chart,
}

impl Boat {
    /// A boat whose nodes and console are up. `settings` go under `[services]`.
    pub fn new(settings: &str) -> Self {
        let (pilot, nodes) = settings::read(settings);
        let chart = Chart::around(nodes.hull.position());
        let sim = ClosedLoop::new(pilot, nodes, 2);
        let mut boat = Self { sim, console: Client::new(KEY, 3), chart };
        boat.run(3.0);
        boat
    }

    pub fn report(&self) -> Report {
        self.sim.pilot.report(self.sim.now)
    }

    pub fn reason(&self) -> Reason {
        Reason::ALL[usize::from(self.sim.pilot.details().reason)]
    }

    /// Where it truly is.
    pub fn at(&self) -> Vector {
        self.chart.offset(self.sim.nodes.state().position)
    }

    /// A sample that follows the last, but from this place.
    pub fn sample_at(&self, offset: Vector) -> Navigation {
        let last = self.sim.pilot.navigation;
        Navigation { time_ms: last.time_ms + 1, position: self.chart.point(offset), ..last }
    }

    /// What the propellers are driven with.
    pub fn thrust(&self) -> [f64; 2] {
        self.sim.nodes.demand(self.sim.now)
    }

    /// Runs until `is_over`, which is asked after every step, and tells whether that came in time.
    pub fn run_until(&mut self, seconds: f64, mut is_over: impl FnMut(&Self) -> bool) -> bool {
        let end = self.sim.now + (seconds * 1000.0) as u64;
        while self.sim.now < end {
            self.sim.step();
            self.sim.serve(&mut self.console);
            if is_over(self) {
                return true;
            }
        }
        false
    }

    pub fn run(&mut self, seconds: f64) {
        self.run_until(seconds, |_| false);
    }

    #[track_caller]
    pub fn try_order(&mut self, order: Order) -> Refusal {
        self.console.order(order, self.sim.now);
        assert!(self.run_until(10.0, |boat| boat.console.outcome().is_some()));
        self.console.outcome().unwrap()
    }

    #[track_caller]
    pub fn order(&mut self, order: Order) {
        assert_eq!(self.try_order(order), Refusal::None);
    }

    pub fn points(&self, metres: &[(f64, f64)]) -> Vec<Point> {
        metres.iter().map(|&(north, east)| self.chart.point(Vector { north, east })).collect()
    }

    #[track_caller]
    pub fn load(&mut self, waypoints: &[(f64, f64)], fence: &[(f64, f64)]) {
        self.load_mission(Mission::new(&self.points(waypoints), &self.points(fence)));
    }

    #[track_caller]
    pub fn load_mission(&mut self, mission: Option<Mission>) {
        self.console.set_mission(mission, self.sim.now);
        assert!(self.run_until(120.0, |boat| boat.console.holds_mission()));
    }

    #[track_caller]
    pub fn start(&mut self, mode: Mode, waypoints: &[(f64, f64)]) {
        self.load(waypoints, &[]);
        self.order(Order::enter(mode));
    }
}
