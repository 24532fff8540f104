//! The standard manoeuvre: a short mission whose log shows how a hull answers its propellers.

use vehicle_link::{Mission, Step};
use vehicle_pilot::Config;
use vehicle_wire::geo::{Chart, Point, Vector};

/// A boat needs more room than the manoeuvre has to go faster than this.
const FASTEST_M_S: f64 = 4.0;

/// About three minutes of sailing that end at `start`. The waypoints and arcs lie up to 55 m ahead
/// of it along `heading`, in radians, and up to 25 m to either side.
pub fn manoeuvre(start: Point, heading: f64, config: &Config) -> Mission {
    let top = config.max_speed_m_s.min(FASTEST_M_S);
    let [slow, medium, fast] = [0.3, 0.5, 0.85].map(|share| (share * top).max(top.min(0.5)));
    // Metres ahead and to starboard, the speed, the arc in degrees, and the wait in seconds.
    let legs: [(f64, f64, f64, i16, u16); 8] = [
        (0.0, 0.0, medium, 0, 0),
        // Runs on reciprocal headings tell drag from current, and the stop shows the thrust astern.
        (55.0, 0.0, fast, 0, 8),
        (30.0, 0.0, slow, 0, 0),
        // Sharp turns show the inertia in yaw, and arcs the drag in yaw and sway.
        (30.0, 15.0, medium, 0, 0),
        (15.0, 15.0, medium, 0, 0),
        (15.0, -5.0, medium, 180, 0),
        (35.0, -5.0, fast, 0, 0),
        (35.0, -25.0, medium, -180, 0),
    ];
    let (chart, bow) = (Chart::around(start), Vector::towards(heading, 1.0));
    let (waypoints, steps): (Vec<_>, Vec<_>) = legs
        .into_iter()
        .chain([(0.0, 0.0, fast, 0, 0)])
        .map(|(ahead, aside, speed, arc_deg, wait_s)| {
            let mut step = Step::default();
            step.speed_mm_s = (speed * 1000.0) as u16;
            step.arc_cdeg = arc_deg * 100;
            step.wait_s = wait_s;
            (chart.point(bow.veered(ahead, aside)), step)
        })
        .unzip();
    // Only a start that is no position on Earth gives the empty mission.
    Mission::new(&waypoints, &[])
        .and_then(|route| route.with(&[], &steps, false))
        .unwrap_or_default()
}
