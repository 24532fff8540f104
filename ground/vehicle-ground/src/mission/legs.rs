//! The lines that a mission's legs follow, and where they come too near a fence or an obstacle.

use vehicle_link::Mission;
use vehicle_route::{Area, Boundary, Leg};
use vehicle_wire::geo::{Chart, Point, from_centidegrees};

use super::program::capped;

/// A chord stays this near to its arc, unless that takes more than `MAX_CHORDS`.
const CHORD_ERROR_M: f64 = 0.05;
const MAX_CHORDS: f64 = 128.0;
/// A small arc must look round too.
const MAX_CHORD_RADIANS: f64 = 0.1;

/// Both ends, and between them the corners of an arc's chords.
fn polyline(from: Point, to: Point, arc_cdeg: i16) -> Vec<Point> {
    let (chart, sweep) = (Chart::around(to), from_centidegrees(arc_cdeg));
    let leg = Leg::new(chart.offset(from), chart.offset(to), sweep);
    if leg.curvature == 0.0 {
        return vec![from, to];
    }
    let angle = (8.0 * CHORD_ERROR_M * leg.curvature.abs()).sqrt().min(MAX_CHORD_RADIANS);
    let chords = (sweep.abs() / angle).ceil().min(MAX_CHORDS);
    let corner = |index| chart.point(leg.point(leg.length * f64::from(index) / chords));
    [from].into_iter().chain((1..chords as u32).map(corner)).chain([to]).collect()
}

/// For each waypoint, the polyline of the leg that ends there. That of the first is one point.
pub fn line(mission: &Mission) -> Vec<Vec<Point>> {
    let waypoints = mission.waypoints();
    let leg = |(index, &to): (usize, &Point)| match index.checked_sub(1) {
        Some(before) => polyline(waypoints[before], to, mission.step(index).arc_cdeg),
        None => vec![to],
    };
    waypoints.iter().enumerate().map(leg).collect()
}

/// The straight way back of the repeat at the waypoint with this index.
pub(super) fn jump(mission: &Mission, index: usize) -> Option<[Point; 2]> {
    let (step, waypoints) = (mission.step(index), mission.waypoints());
    (step.repeats != 0).then(|| [waypoints[index], waypoints[usize::from(step.repeat_from)]])
}

/// One kind of boundary, and what a message calls it.
struct Limit {
    area: Area,
    name: &'static str,
    /// What a leg does that crosses it, and where a point is that lies beyond it.
    verb: &'static str,
    side: &'static str,
}

impl Limit {
    fn new<'a>(
        boundary: Boundary,
        name: &'static str,
        polygons: impl IntoIterator<Item = &'a [Point]>,
    ) -> Self {
        let mut area = Area::with_capacity(0, 0);
        let polygons = polygons.into_iter().filter(|corners| corners.len() >= 3);
        polygons.for_each(|corners| area.add(boundary, corners));
        match boundary {
            Boundary::Fence => Self { area, name, verb: "leaves", side: "outside" },
            Boundary::Obstacle => Self { area, name, verb: "crosses", side: "inside" },
        }
    }

    /// Whether a polyline, which may be one point, keeps this far from the wrong side.
    fn admits(&self, line: &[Point], margin_m: f64) -> bool {
        let offset = |point: &Point| self.area.chart.offset(*point);
        let start = offset(&line[0]);
        let reach = line.iter().map(|point| (offset(point) - start).length()).fold(0.0, f64::max);
        let is_clear =
            |ends: &[Point]| self.area.is_clear(offset(&ends[0]), offset(&ends[1]), margin_m);
        // One test settles all the chords of an arc in open water.
        let is_far = || self.area.is_clear(start, start, reach + margin_m);
        self.area.excludes(start).is_none()
            && (line.len() != 2 && is_far() || line.len() > 1 && line.windows(2).all(is_clear))
    }
}

/// The worst that is wrong with a leg, or with a lone waypoint.
fn hazard(limits: &[Limit], line: &[Point], margin_m: f64) -> Option<String> {
    let is_leg = line.len() > 1;
    if let Some(Limit { name, verb, side, .. }) =
        limits.iter().find(|limit| !limit.admits(line, 0.0))
    {
        return Some(if is_leg { format!("{verb} {name}") } else { format!("is {side} {name}") });
    }
    let near = limits.iter().find(|limit| margin_m > 0.0 && !limit.admits(line, margin_m))?;
    let verb = if is_leg { "passes" } else { "is" };
    Some(format!("{verb} within {margin_m} m of {}", near.name))
}

/// Names each leg that leaves a fence, crosses an obstacle, or passes one within the margin.
/// The ways to the first waypoint and home are not among them, since the boat plans those itself.
pub fn hazards(mission: &Mission, vehicle_fence: &[Point], margin_m: f64) -> Vec<String> {
    let limits = [
        Limit::new(Boundary::Fence, "the fence", [mission.fence()]),
        Limit::new(Boundary::Fence, "the vehicle's fence", [vehicle_fence]),
        Limit::new(Boundary::Obstacle, "an obstacle", mission.obstacles()),
    ];
    let (legs, mut found) = (line(mission), Vec::new());
    for (index, leg) in legs.iter().enumerate() {
        let number = index + 1;
        // The second leg covers the first waypoint.
        if index > 0 || legs.len() == 1 {
            let subject = if index > 0 { "the leg to waypoint" } else { "waypoint" };
            let hazard = hazard(&limits, leg, margin_m);
            found.extend(hazard.map(|hazard| format!("{subject} {number} {hazard}")));
        }
        if let Some(hazard) = jump(mission, index).and_then(|way| hazard(&limits, &way, margin_m)) {
            let target = mission.step(index).repeat_from + 1;
            found.push(format!("the leg from waypoint {number} back to {target} {hazard}"));
        }
    }
    capped(found, "such leg")
}
