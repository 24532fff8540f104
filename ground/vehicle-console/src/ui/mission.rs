//! Missions on the map: routes with numbered waypoints, fences, obstacles, and what is being drawn.

use egui::{Align2, Color32, Painter, Pos2, Rect, Shape, Stroke, Vec2, pos2};
use vehicle_ground::mission;
use vehicle_wire::geo::Point;

use super::captions;
use super::theme::{self, ACCENT, DANGER, FAINT_INK, INK, PAPER};
use crate::console::Boat;
use crate::map::view::{View, clip};
use crate::plan::{Handle, Line, survey};
use crate::tool::Tool;

const HATCH_SPACING: f64 = 9.0;

fn on_screen(view: &View, points: &[Point]) -> Vec<Pos2> {
    points.iter().map(|&point| view.screen(point)).collect()
}

/// `dash` is the length of the dashes, if there are any.
fn stroke(painter: &Painter, line: Line, points: &[Pos2], stroke: Stroke, dash: Option<f32>) {
    for leg in line.legs(points).filter_map(|(_, leg)| clip(leg, painter.clip_rect())) {
        match dash {
            Some(dash) => painter.extend(Shape::dashed_line(&leg, stroke, dash, 0.6 * dash)),
            None => drop(painter.line_segment(leg, stroke)),
        }
    }
}

/// `legs` are polylines, as [`mission::line`] gives them.
fn route_line(painter: &Painter, view: &View, legs: &[Vec<Point>], ink: Stroke, dash: Option<f32>) {
    let near = painter.clip_rect().expand2(painter.clip_rect().size());
    for leg in legs {
        let points = on_screen(view, leg);
        match dash {
            // An arc's chords may be shorter than a dash.
            Some(dash) if points.len() > 2 && points.iter().all(|&at| near.contains(at)) => {
                painter.extend(Shape::dashed_line(&points, ink, dash, 0.6 * dash));
            }
            _ => stroke(painter, Line::Route, &points, ink, dash),
        }
    }
}

fn fence_line(painter: &Painter, corners: &[Pos2]) {
    stroke(painter, Line::Fence, corners, Stroke::new(4.0, PAPER), None);
    stroke(painter, Line::Fence, corners, Stroke::new(3.0, DANGER), Some(14.0));
}

pub fn fence(painter: &Painter, view: &View, corners: &[Point]) {
    fence_line(painter, &on_screen(view, corners));
}

fn obstacle(painter: &Painter, corners: &[Pos2]) {
    let seen = Rect::from_points(corners).intersect(painter.clip_rect());
    if !seen.is_positive() {
        return;
    }
    // Along a diagonal, x + y is constant.
    let slanted: Vec<_> = corners
        .iter()
        .map(|corner| [f64::from(corner.x), f64::from(corner.x + corner.y)])
        .collect();
    let [first, last] =
        [seen.min, seen.max].map(|corner| (f64::from(corner.x + corner.y) / HATCH_SPACING) as i32);
    for sum in (first..=last).map(|step| f64::from(step) * HATCH_SPACING) {
        for chord in survey::chords(&slanted, sum) {
            let ends = chord.map(|x| pos2(x as f32, (sum - x) as f32));
            stroke(painter, Line::Route, &ends, Stroke::new(1.5, DANGER), None);
        }
    }
    stroke(painter, Line::Fence, corners, Stroke::new(2.5, INK), None);
}

fn corner_marks(painter: &Painter, corners: &[Pos2]) {
    for &at in corners {
        let square = Rect::from_center_size(at, Vec2::splat(9.0));
        painter.rect(square, 0, PAPER, Stroke::new(1.5, INK), egui::StrokeKind::Middle);
    }
}

/// A waypoint whose number would cover another's is only a dot, until the map is zoomed in.
pub fn waypoints(painter: &Painter, points: &[Pos2], boat: &Boat, has_focus: bool) {
    let (colour, radius) = (boat.profile.colour, if has_focus { 11.0 } else { 9.0 });
    let next = Some(boat.state.next).filter(|&index| boat.holds_plan() && index < points.len());
    let (mut numbered, frame) = (Vec::<usize>::new(), painter.clip_rect().expand(radius));
    let others = (0..points.len()).filter(|&index| Some(index) != next);
    for index in next.into_iter().chain(others).filter(|&index| frame.contains(points[index])) {
        if numbered.iter().rev().all(|&other| points[other].distance(points[index]) > 1.8 * radius)
        {
            numbered.push(index);
        } else if has_focus {
            painter.circle(points[index], 3.0, colour, Stroke::new(1.0, INK));
        }
    }
    for &index in &numbered {
        let (at, fill) = (points[index], if Some(index) == next { INK } else { colour });
        let size = radius + if index < 99 { 1.0 } else { -1.0 };
        painter.circle(at, radius, fill, Stroke::new(if has_focus { 2.0 } else { 1.0 }, INK));
        painter.text(at, Align2::CENTER_CENTER, index + 1, theme::font(size), theme::ink_on(fill));
    }
    if has_focus {
        captions::show(painter, &boat.plan, points, &numbered, radius);
    }
}

/// A route is solid once the boat holds it, and dashed until then. Gives its points on screen.
pub fn lines(
    painter: &Painter,
    view: &View,
    boat: &Boat,
    has_focus: bool,
    drag: Option<(Handle, Point)>,
) -> Vec<Pos2> {
    if let Some(held) = boat.state.held.as_ref().filter(|_| !boat.holds_plan()) {
        route_line(painter, view, &mission::line(held), Stroke::new(1.5, FAINT_INK), None);
    }
    let mut route = Vec::new();
    for (line, points) in Line::all(boat.plan.document()) {
        let mut points = on_screen(view, points);
        if let Some((handle, to)) =
            drag.filter(|(handle, _)| handle.line == line && handle.index < points.len())
        {
            points[handle.index] = view.screen(to);
        }
        match line {
            Line::Route => route = std::mem::take(&mut points),
            Line::Fence => fence_line(painter, &points),
            Line::Obstacle(_) => obstacle(painter, &points),
        }
        if has_focus {
            corner_marks(painter, &points);
        }
    }
    let ink = if has_focus { Stroke::new(2.0, INK) } else { Stroke::new(1.2, FAINT_INK) };
    let dragged = drag.filter(|(handle, _)| handle.line == Line::Route);
    let moved = dragged.and_then(|(handle, to)| boat.plan.legs_after_move(handle.index, to));
    let dash = (!boat.holds_plan()).then_some(8.0);
    if boat.plan.is_cut() {
        // The boat will sail straight past an arc that it does not get.
        stroke(painter, Line::Route, &route, ink, dash);
    }
    let dash = dash.or(boat.plan.is_cut().then_some(8.0));
    route_line(painter, view, moved.as_deref().unwrap_or(boat.plan.legs()), ink, dash);
    for (step, &from) in boat.plan.program().steps.iter().zip(&route) {
        if step.repeats != 0 {
            let back = [from, route[usize::from(step.repeat_from)]];
            stroke(painter, Line::Route, &back, Stroke::new(1.2, FAINT_INK), Some(3.0));
        }
    }
    route
}

pub fn sketch(painter: &Painter, view: &View, tool: &Tool) {
    let corners = on_screen(view, &tool.corners);
    stroke(painter, Line::Fence, &corners, Stroke::new(5.0, Color32::WHITE), None);
    stroke(painter, Line::Fence, &corners, Stroke::new(2.5, ACCENT), None);
    if let Some(Ok(pattern)) = tool.pattern() {
        stroke(
            painter,
            Line::Route,
            &on_screen(view, &pattern.waypoints),
            Stroke::new(1.5, INK),
            None,
        );
    }
    corner_marks(painter, &corners);
}
