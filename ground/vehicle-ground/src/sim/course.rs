//! A mission's geometry: the leg that the boat should be on, and how long all legs may take.

use vehicle_link::{Mission, Step};
use vehicle_route::Leg;
use vehicle_wire::geo::{self, Chart, Point, Vector};

/// A leg may take this many times what it should, and this long for its turn.
const SLACK: f64 = 4.0;
const TURN_S: f64 = 30.0;

/// One leg of a mission.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub from: Point,
    pub to: Point,
    /// For an arc, how far it turns to starboard, in radians.
    pub sweep: f64,
}

impl Stretch {
    /// Between the waypoints with these indices. An arc is one only from the waypoint before it.
    fn between(mission: &Mission, from: usize, index: usize) -> Option<Self> {
        let waypoints = mission.waypoints();
        let (&from, &to) = waypoints.get(from).zip(waypoints.get(index))?;
        let is_from_previous = index > 0 && waypoints[index - 1] == from;
        let arc_cdeg = if is_from_previous { mission.step(index).arc_cdeg } else { 0 };
        Some(Self { from, to, sweep: geo::from_centidegrees(arc_cdeg) })
    }

    /// The leg to this waypoint. A repeat comes back to its first waypoint from its last.
    pub fn to(mission: &Mission, index: usize, lap: u16) -> Option<Self> {
        let goes_back_here = |last: &usize| {
            let step = mission.step(*last);
            step.repeats > 0 && usize::from(step.repeat_from) == index
        };
        let last = (lap > 0).then(|| (index..mission.waypoints().len()).find(goes_back_here));
        Self::between(mission, last.flatten().or(index.checked_sub(1))?, index)
    }

    fn seen_from(self, position: Point) -> Leg {
        let chart = Chart::around(position);
        Leg::new(chart.offset(self.from), chart.offset(self.to), self.sweep)
    }

    pub fn cross_track(self, position: Point) -> Option<f64> {
        (self.from != self.to).then(|| self.seen_from(position).foot(Vector::default()).cross_track)
    }

    /// The bearing that it starts on.
    pub fn entry(self) -> f64 {
        self.seen_from(self.from).entry.bearing()
    }

    fn allowed_s(self, speed: f64) -> f64 {
        SLACK * self.seen_from(self.from).length / speed + TURN_S
    }
}

/// Whether the boat waits or repeats until it gets another order.
pub(super) fn is_endless(mission: &Mission) -> bool {
    let mut steps = (0..mission.waypoints().len()).map(|index| mission.step(index));
    steps.any(|step| step.wait_s == Step::FOREVER || step.repeats == Step::FOREVER)
}

/// The seconds that the mission may take. `speed` is for the legs that have none of their own.
pub(super) fn allowed_s(mission: &Mission, speed: f64, max_speed: f64, home: Point) -> f64 {
    let speed_to = |index: usize| match mission.step(index).speed_mm_s {
        0 => speed,
        own => (f64::from(own) / 1000.0).min(max_speed),
    };
    let leg_s = |from: Option<usize>, to: usize| {
        let leg = from.and_then(|from| Stretch::between(mission, from, to));
        leg.map_or(0.0, |leg| leg.allowed_s(speed_to(to))) + f64::from(mission.step(to).wait_s)
    };
    let onward_s = |to: usize| leg_s(to.checked_sub(1), to);
    let count = mission.waypoints().len();
    let once: f64 = (0..count).map(onward_s).sum();
    let repeats_s = |last: usize| {
        let step = mission.step(last);
        let first = usize::from(step.repeat_from);
        let lap = || leg_s(Some(last), first) + (first + 1..=last).map(onward_s).sum::<f64>();
        if step.repeats == 0 { 0.0 } else { f64::from(step.repeats) * lap() }
    };
    // A way home that goes round something may be as long as the way out.
    let return_s =
        mission.waypoints().last().filter(|_| mission.returns_home()).map(|&from| {
            Stretch { from, to: home, sweep: 0.0 }.allowed_s(speed_to(count - 1)) + once
        });
    once + (0..count).map(repeats_s).sum::<f64>() + return_s.unwrap_or(0.0)
}
