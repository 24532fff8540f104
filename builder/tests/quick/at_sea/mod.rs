//! The autopilot with the model and a console, in simulated time and with DelfimX's own settings.

mod bad_input;
mod link;
mod safety;
mod steering;

use vehicle_builder::manifest::{self, Vehicle};
use vehicle_link::{Client, Mission, Mode, Order, Refusal, Report};
use vehicle_model::{Hull, Nodes, Voyage};
use vehicle_pilot::{Config, Pilot};
use vehicle_wire::geo::{Chart, Point, Vector};

use crate::common::{Project, checkout};

const KEY: [u8; 32] = [7; 32];

struct Sea {
    voyage: Voyage,
    console: Client,
    /// Centred on the start.
    chart: Chart,
}

impl Sea {
    /// A boat whose nodes and console are up. `settings` go under `[services]`.
    fn new(settings: &str) -> Self {
        let project = Project::empty();
        project
            .write("vehicles/boat.toml", format!("extends = \"delfimx\"\n[services]\n{settings}"));
        let layers = manifest::Project::open(&project.root, &checkout()).unwrap();
        let vehicle = Vehicle::load(&layers, "boat", None).unwrap();
        let (autopilot, model) = vehicle.simulation().unwrap();
        let pilot = Pilot::new(autopilot.with_settings(Config::read).unwrap(), KEY, 1);
        let hull = model.with_settings(Hull::read).unwrap();
        let chart = Chart::around(hull.position());
        let voyage = Voyage::new(pilot, Nodes::new(hull, 1.0, 1, Voyage::START), 2);
        let mut sea = Self { voyage, console: Client::new(KEY, 3), chart };
        sea.run(3.0);
        sea
    }

    fn report(&self) -> Report {
        self.voyage.pilot.report(self.voyage.now)
    }

    fn at(&self) -> Vector {
        self.chart.offset(self.voyage.nodes.hull.position())
    }

    /// What the propellers are driven with.
    fn thrust(&self) -> [f64; 2] {
        self.voyage.nodes.demand(self.voyage.now)
    }

    /// Runs until `is_over`, which is asked after every step, and tells whether that came in time.
    fn run_until(&mut self, seconds: f64, mut is_over: impl FnMut(&Self) -> bool) -> bool {
        let end = self.voyage.now + (seconds * 1000.0) as u64;
        while self.voyage.now < end {
            self.voyage.step();
            self.voyage.serve(&mut self.console);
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
        self.console.order(order, self.voyage.now);
        assert!(self.run_until(10.0, |sea| sea.console.outcome().is_some()));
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
        self.console.set_mission(mission, self.voyage.now);
        assert!(self.run_until(120.0, |sea| sea.console.holds_mission()));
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
