//! A desktop to run the console on, and boats whose links can be watched and cut.
#![allow(dead_code, reason = "each test program uses its own part of this")]

pub mod desktop;
pub mod relay;

use std::path::Path;

use vehicle_console::demo::Simulator;
use vehicle_manifest::{DISTRIBUTION, Project, Vehicle};
use vehicle_support::key::Key;
pub use vehicle_testing::wait_until;
use vehicle_wire::geo::{Chart, Point, Vector};

use desktop::Desktop;
use relay::Relay;

pub const BOATS: [&str; 2] = ["delfim", "delfimx"];

pub fn vehicle(name: &str) -> Vehicle {
    let root = Path::new(DISTRIBUTION);
    Vehicle::load(&Project::open(root, root).unwrap(), name, None).unwrap()
}

/// Metres from where the simulated boats start.
pub fn at(north: f64, east: f64) -> Point {
    Chart::around(Point::from_degrees(38.688, -9.225).unwrap()).point(Vector { north, east })
}

#[track_caller]
pub fn assert_has(text: impl ToString, part: &str) {
    let text = text.to_string();
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}

/// The real program in its window, and a simulator of each boat behind a relay.
pub fn two_boats() -> (Desktop, [Relay; 2], [Simulator; 2]) {
    let mut desktop = Desktop::start();
    let path = desktop.path("update.key");
    Key::create(&path).unwrap();
    let key = Key::read(&path).unwrap();
    let simulators = [0, 1].map(|rank| {
        Simulator::launch(&vehicle(BOATS[rank]), rank, key.console_key(BOATS[rank])).unwrap()
    });
    let relays = simulators.each_ref().map(|it| Relay::to(it.address));
    let hosts = [0, 1].map(|rank| format!("--host={}={}", BOATS[rank], relays[rank].address));
    desktop.open(&["--key=update.key", &hosts[0], &hosts[1]]);
    for relay in &relays {
        relay.wait_for("the boat is well", |it| it.alarms.bits == 0);
    }
    desktop.wait_for_title("delfim: Idle");
    (desktop, relays, simulators)
}
