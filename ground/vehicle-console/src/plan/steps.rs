//! Keeps each waypoint's speed, arc, wait and repeat with that waypoint while the route is edited.

use vehicle_ground::mission::Program;
use vehicle_link::Step;
use vehicle_wire::geo::{Chart, Point};

use super::{Edit, Handle, Line};

/// The arcs before and after `via`, on the circle through the three points.
fn split_arc([from, via, to]: [Point; 3]) -> [i16; 2] {
    let bearing = |from, to| Chart::around(from).offset(to).bearing().to_degrees();
    let chord = bearing(from, to);
    // An inscribed angle is half of the arc that it faces.
    [bearing(via, to) - chord, chord - bearing(from, via)].map(|angle| {
        let limit = f64::from(Step::MAX_ARC_CDEG);
        (200.0 * ((angle + 180.0).rem_euclid(360.0) - 180.0)).round().clamp(-limit, limit) as i16
    })
}

/// Both parts of the leg keep its speed and its bend.
fn insert(steps: &mut Vec<Step>, waypoints: &[Point], index: usize, point: Point) {
    for step in steps.iter_mut().filter(|step| usize::from(step.repeat_from) >= index) {
        step.repeat_from += 1;
    }
    let mut new = Step::default();
    if let Some(split) = steps.get_mut(index) {
        new.speed_mm_s = split.speed_mm_s;
        if split.arc_cdeg != 0 && index > 0 {
            [new.arc_cdeg, split.arc_cdeg] =
                split_arc([waypoints[index - 1], point, waypoints[index]]);
        }
    }
    steps.insert(index, new);
}

/// The leg that closes the gap is straight. A repeat keeps the waypoints that are left of it.
fn delete(steps: &mut Vec<Step>, index: usize) {
    let deleted = steps.remove(index);
    if let Some(following) = steps.get_mut(index) {
        following.arc_cdeg = 0;
    }
    if deleted.repeats != 0 && index > 0 {
        steps[index - 1].repeats = deleted.repeats;
        steps[index - 1].repeat_from = deleted.repeat_from;
    }
    for step in steps.iter_mut().filter(|step| usize::from(step.repeat_from) > index) {
        step.repeat_from -= 1;
    }
}

/// Speeds and arcs stay with their legs, waits with their waypoints, and repeats with their spans.
fn reverse(steps: &[Step]) -> Vec<Step> {
    let mut reversed = vec![Step::default(); steps.len()];
    let mirror = |index: usize| steps.len() - 1 - index;
    for (index, step) in steps.iter().enumerate() {
        reversed[mirror(index)].wait_s = step.wait_s;
        // The way to the first waypoint is still the way to the first.
        let leg = &mut reversed[(mirror(index) + 1) % steps.len()];
        leg.speed_mm_s = step.speed_mm_s;
        leg.arc_cdeg = -step.arc_cdeg;
        if step.repeats != 0 {
            let end = &mut reversed[mirror(step.repeat_from.into())];
            end.repeats = step.repeats;
            end.repeat_from = mirror(index) as u16;
        }
    }
    reversed
}

/// Gives a program one step for each waypoint, and drops what these waypoints cannot have. Two
/// programs that mean the same are then equal.
pub fn normalise(mut program: Program, waypoints: usize) -> Program {
    program.steps.resize(waypoints, Step::default());
    for (index, step) in program.steps.iter_mut().enumerate() {
        if step.repeats == 0 || usize::from(step.repeat_from) >= index {
            step.repeats = 0;
            step.repeat_from = 0;
        }
    }
    program.returns_home &= waypoints > 0;
    program
}

/// Does to a normalised program what an edit that is valid does to `waypoints`.
pub fn follow(mut program: Program, waypoints: &[Point], edit: &Edit) -> Program {
    match *edit {
        Edit::Insert(Handle { line: Line::Route, index }, point) => {
            insert(&mut program.steps, waypoints, index, point);
        }
        Edit::Delete(Handle { line: Line::Route, index }) => delete(&mut program.steps, index),
        Edit::Reverse => program.steps = reverse(&program.steps),
        _ => {}
    }
    program
}
