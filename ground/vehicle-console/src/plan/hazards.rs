//! Finds where a route meets an obstacle or leaves a fence. A boat does not leave a leg to go round.

use vehicle_ground::mission;
use vehicle_link::Mission;
use vehicle_wire::geo::{Chart, Point, Vector};

use super::Line;

fn crosses([a, b]: [Vector; 2], [c, d]: [Vector; 2]) -> bool {
    let separates = |from: Vector, to: Vector, one: Vector, other: Vector| {
        (one - from).across(to - from) * (other - from).across(to - from) < 0.0
    };
    separates(a, b, c, d) && separates(c, d, a, b)
}

/// The number of the first waypoint that cannot be reached without being on the wrong side.
fn first_breach(route: &[Point], polygon: &[Point], must_be_inside: bool) -> Option<usize> {
    let (&first, chart) = (route.first()?, Chart::around(*polygon.first()?));
    if first.is_inside(polygon) != must_be_inside {
        return Some(1);
    }
    let [route, polygon] = [route, polygon]
        .map(|line| line.iter().map(|&point| chart.offset(point)).collect::<Vec<_>>());
    let breaches = |leg| Line::Fence.legs(&polygon).any(|(_, side)| crosses(leg, side));
    Line::Route.legs(&route).find(|&(_, leg)| breaches(leg)).map(|(end, _)| end + 1)
}

/// For straight legs, with no margin.
pub fn check(route: &[Point], fences: &[&[Point]], obstacles: &[&[Point]]) -> Option<String> {
    let first = |polygons: &[&[Point]], must_be_inside| {
        polygons.iter().filter_map(|polygon| first_breach(route, polygon, must_be_inside)).min()
    };
    let obstacle =
        first(obstacles, false).map(|waypoint| format!("Obstacle on the way to {waypoint}"));
    obstacle.or_else(|| {
        first(fences, true).map(|waypoint| format!("Outside the fence on the way to {waypoint}"))
    })
}

/// The first hazard of a mission, and whether there are more. `obstacles` are all that are on the
/// map, which may be more than the mission holds.
pub fn first(
    mission: &Mission,
    vehicle_fence: &[Point],
    margin_m: f64,
    obstacles: &[&[Point]],
) -> Option<String> {
    let mut found = mission::hazards(mission, vehicle_fence, margin_m);
    let is_ashore = |corners: &&[Point]| mission.obstacles().all(|aboard| aboard != *corners);
    let ashore = Vec::from_iter(obstacles.iter().copied().filter(is_ashore));
    if found.is_empty() {
        found.extend(first_ashore(mission, &ashore));
    }
    let more = if found.len() > 1 { "; there are more" } else { "" };
    let (initial, rest) = found.first()?.split_at_checked(1)?;
    Some(format!("{}{rest}{more}", initial.to_uppercase()))
}

fn first_ashore(mission: &Mission, obstacles: &[&[Point]]) -> Option<String> {
    // The whole route as one line, with the index of the waypoint that each point leads to.
    let (mut ends, mut route) = (Vec::new(), Vec::new());
    for (index, leg) in mission::line(mission).into_iter().enumerate() {
        route.extend(&leg[usize::from(index > 0)..]);
        ends.resize(route.len(), index);
    }
    let breach =
        obstacles.iter().filter_map(|corners| first_breach(&route, corners, false)).min()?;
    let waypoint = ends[breach - 1] + 1;
    Some(format!("the way to waypoint {waypoint} crosses an obstacle that the boat does not get"))
}
