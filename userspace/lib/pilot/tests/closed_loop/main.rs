//! The autopilot with the model and a console, in simulated time and with the recipes' default settings.

mod bad_input;
mod cycle;
mod deprecated;
mod link;
mod recorder;
mod safety;
mod settings;
mod slow_link;
mod steering;

use vehicle_bus::messages::Navigation;
use vehicle_link::{Client, Mission, Mode, Order, Refusal, Report};
use vehicle_model::{ClosedLoop, Nodes};
use vehicle_pilot::Pilot;
use vehicle_wire::geo::{Chart, Point, Vector};

const KEY: [u8; 32] = [7; 32];
/// A geofence that ends 30 m north of the start.
const FENCE: &str = "autopilot.fence = \
    [[38.6878, -9.226], [38.6878, -9.224], [38.68827, -9.224], [38.68827, -9.226]]";

struct Boat {
    sim: ClosedLoop,
    console: Client,
    /// Centred on the start.
    chart: Chart,
}

impl Boat {
    /// A boat whose nodes and console are up. `settings` go under `[services]`.
    fn new(settings: &str) -> Self {
        let (config, hull) = settings::read(settings);
        let pilot = Pilot::new(config, KEY, 1);
        let chart = Chart::around(hull.position());
        let sim = ClosedLoop::new(pilot, Nodes::new(hull, 1.0, 1, ClosedLoop::START), 2);
        let mut boat = Self { sim, console: Client::new(KEY, 3), chart };
        boat.run(3.0);
        boat
    }

    fn report(&self) -> Report {
        self.sim.pilot.report(self.sim.now)
    }

    fn at(&self) -> Vector {
        self.chart.offset(self.sim.nodes.hull.position())
    }

    /// A sample that follows the last, but from this place.
    fn sample_at(&self, offset: Vector) -> Navigation {
        let last = self.sim.pilot.navigation;
        Navigation { time_ms: last.time_ms + 1, position: self.chart.point(offset), ..last }
    }

    /// What the propellers are driven with.
    fn thrust(&self) -> [f64; 2] {
        self.sim.nodes.demand(self.sim.now)
    }

    /// Runs until `is_over`, which is asked after every step, and tells whether that came in time.
    fn run_until(&mut self, seconds: f64, mut is_over: impl FnMut(&Self) -> bool) -> bool {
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

    fn run(&mut self, seconds: f64) {
        self.run_until(seconds, |_| false);
    }

    #[track_caller]
    fn try_order(&mut self, order: Order) -> Refusal {
        self.console.order(order, self.sim.now);
        assert!(self.run_until(10.0, |boat| boat.console.outcome().is_some()));
        self.console.outcome().unwrap()
    }

    #[track_caller]
    fn order(&mut self, order: Order) {
        assert_eq!(self.try_order(order), Refusal::None);
    }

    fn points(&self, metres: &[(f64, f64)]) -> Vec<Point> {
        metres.iter().map(|&(north, east)| self.chart.point(Vector { north, east })).collect()
    }

    #[track_caller]
    fn load(&mut self, waypoints: &[(f64, f64)], fence: &[(f64, f64)]) {
        let mission = Mission::new(&self.points(waypoints), &self.points(fence));
        self.console.set_mission(mission, self.sim.now);
        assert!(self.run_until(120.0, |boat| boat.console.holds_mission()));
    }

    #[track_caller]
    fn start(&mut self, mode: Mode, waypoints: &[(f64, f64)]) {
        self.load(waypoints, &[]);
        self.order(Order::enter(mode));
    }
}

fn manual(percent: i16) -> Order {
    Order { port: percent * 100, starboard: percent * 100, ..Order::enter(Mode::Manual) }
}

fn heading(degrees: u16) -> Order {
    Order { heading_cdeg: degrees * 100, ..Order::enter(Mode::Heading) }
}
