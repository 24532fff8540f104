//! What becomes of a mission aboard: the boat's place after a change, and what an old boat lacks.

use vehicle_link::{Mission, Step};
use vehicle_wire::geo::Point;

/// The index in `new` to make for, for a boat that was making for `old[next]`.
///
/// The boat itself keeps the number, and would skip a waypoint once an earlier one is deleted.
pub fn carry_over(old: &[Point], new: &[Point], next: usize) -> usize {
    let find = |index: usize| {
        let same = (0..new.len()).filter(|&at| old.get(index) == Some(&new[at]));
        same.min_by_key(|at| at.abs_diff(index))
    };
    let Some(passed) = next.checked_sub(1) else { return 0 };
    // What follows the waypoint just passed may be one that was inserted into the present leg.
    let found = find(passed).map(|at| at + 1).or_else(|| find(next));
    let is_same_route = || old.len() == new.len() && old.iter().zip(new).any(|(a, b)| a == b);
    found.unwrap_or(if is_same_route() { next } else { 0 }).min(new.len().saturating_sub(1))
}

/// Tells the operator what a boat of release f27ea75 does not get of this mission.
pub fn left_out(mission: &Mission) -> String {
    let any = |has: fn(Step) -> bool| {
        (0..mission.waypoints().len()).any(|index| has(mission.step(index)))
    };
    let parts = [
        (mission.obstacles().next().is_some(), "obstacles"),
        (any(|step| step.speed_mm_s != 0), "speeds"),
        (any(|step| step.arc_cdeg != 0), "arcs"),
        (any(|step| step.wait_s != 0), "waits"),
        (any(|step| step.repeats != 0), "repeats"),
        (mission.returns_home(), "return home"),
    ];
    let names = Vec::from_iter(parts.into_iter().filter_map(|(has, name)| has.then_some(name)));
    format!("Old software aboard: it gets no {}", names.join(", "))
}
