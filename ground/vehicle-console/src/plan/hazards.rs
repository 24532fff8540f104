//! Finds where a route meets an obstacle or leaves a fence. A boat steers round neither.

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
