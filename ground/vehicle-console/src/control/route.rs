//! Keeps a boat's place in a mission that is changed.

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
