//! The control cycles in a log, and how each follows from the one before.

use vehicle_log::read::Row;
use vehicle_wire::geo::{Chart, Point};

/// The stages of the critical path. Each has a field `NAME_us`.
pub const STAGES: [&str; 4] = ["poll", "navigation", "control", "propulsion"];
const STAGE_FIELDS: [&str; 4] = ["poll_us", "navigation_us", "control_us", "propulsion_us"];
/// Cycles that lie further apart have a restart, a lost file or lost navigation between them.
const GAP_S: f64 = 2.0;

#[derive(Clone, Copy)]
pub struct Cycle {
    pub time: f64,
    uptime: f64,
    pub position: Point,
    pub thrust: [f64; 2],
    pub stages_us: Option<[f64; 4]>,
    /// What lies between the cycle before and this one, unless that is a gap.
    pub step: Option<Step>,
}

#[derive(Clone, Copy)]
pub struct Step {
    pub seconds: f64,
    pub metres: f64,
    /// Whether the vehicle's clock was set meanwhile.
    pub has_clock_jumped: bool,
}

/// Remembers the last cycle.
#[derive(Default)]
pub struct Cycles(Option<Cycle>);

impl Cycles {
    /// Gives `None` for any other record.
    pub fn take(&mut self, row: &Row<'_>) -> Option<Cycle> {
        if row.schema.name != "cycle" {
            return None;
        }
        let time = row.number("time")?;
        let uptime = row.number("uptime").unwrap_or(time);
        let position = Point::from_degrees(row.number("lat")?, row.number("lon")?)?;
        let velocity = row.number("north_m_s").zip(row.number("east_m_s"));
        let step =
            self.0.filter(|last| (0.0..=GAP_S).contains(&(uptime - last.uptime))).map(|last| {
                Step {
                    seconds: uptime - last.uptime,
                    // Summed from positions, their noise would be a long way for a moored boat.
                    metres: velocity.map_or_else(
                        || Chart::around(last.position).offset(position).length(),
                        |(north, east)| north.hypot(east) * (uptime - last.uptime),
                    ),
                    has_clock_jumped: !(0.0..=GAP_S).contains(&(time - last.time)),
                }
            });
        let stages = STAGE_FIELDS.map(|field| row.number(field));
        let stages_us =
            stages.iter().all(Option::is_some).then(|| stages.map(Option::unwrap_or_default));
        let thrust = ["port", "starboard"].map(|side| row.number(side).unwrap_or(0.0));
        self.0 = Some(Cycle { time, uptime, position, thrust, stages_us, step });
        self.0
    }
}

impl Cycle {
    pub fn latency_us(&self) -> Option<f64> {
        self.stages_us.map(|stages| stages.iter().sum())
    }
}

/// Sorts the latencies, and words their median, 99th percentile and worst.
pub fn describe_latency(latencies_us: &mut [f64]) -> Option<String> {
    latencies_us.sort_by(f64::total_cmp);
    let worst = latencies_us.last()?;
    let [median, high] =
        [50, 99].map(|percent| latencies_us[(latencies_us.len() * percent).div_ceil(100) - 1]);
    Some(format!("median {median:.1} µs, 99% {high:.1} µs, worst {worst:.1} µs"))
}
