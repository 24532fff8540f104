//! The autopilot with the model and a console, in simulated time and with the recipes' default settings.

mod bad_input;
mod boat;
mod cycle;
mod deprecated;
mod estimate;
mod faults;
mod link;
mod memory;
mod missions;
mod recorder;
mod routes;
mod safety;
mod settings;
mod slow_link;
mod steering;
mod trials;

use vehicle_link::{Mode, Order};

use boat::{Boat, KEY};

/// A geofence that ends 30 m north of the start.
const FENCE: &str = "autopilot.fence = \
    [[38.6878, -9.226], [38.6878, -9.224], [38.68827, -9.224], [38.68827, -9.226]]";

/// That geofence, ended 0.5 m ahead of a boat at the start.
const NEAR_FENCE: &str = "autopilot.fence = \
    [[38.6878, -9.226], [38.6878, -9.224], [38.6880045, -9.224], [38.6880045, -9.226]]";

fn manual(percent: i16) -> Order {
    Order { port: percent * 100, starboard: percent * 100, ..Order::enter(Mode::Manual) }
}

fn heading(degrees: u16) -> Order {
    Order { heading_cdeg: degrees * 100, ..Order::enter(Mode::Heading) }
}
