//! The captions that tell a waypoint's speed, wait and repeat on the map.

use egui::{Align2, Painter, Pos2, Rect, Stroke, Vec2, vec2};
use vehicle_ground::mission::Program;
use vehicle_link::Step;

use super::theme::{self, ACCENT, PAPER};
use crate::health::format_duration;
use crate::plan::Plan;

/// The corner of a caption that lies at its waypoint, in the order in which they are tried.
const CORNERS: [Align2; 4] =
    [Align2::LEFT_BOTTOM, Align2::RIGHT_BOTTOM, Align2::LEFT_TOP, Align2::RIGHT_TOP];
/// More would hide the map, and take too long to place.
const MAX_CAPTIONS: usize = 40;

/// A speed is named where it changes.
fn caption(program: &Program, index: usize) -> String {
    let mut parts = Vec::new();
    let step = program.step(index);
    let speed_before = index.checked_sub(1).map_or(0, |before| program.step(before).speed_mm_s);
    match step.speed_mm_s {
        same if same == speed_before => {}
        0 => parts.push("speed as ordered".to_owned()),
        speed => parts.push(format!("{} m/s", f64::from(speed) / 1000.0)),
    }
    match step.wait_s {
        0 => {}
        Step::FOREVER => parts.push("stay".to_owned()),
        seconds => parts.push(format!("wait {}", format_duration(1000 * u64::from(seconds)))),
    }
    match step.repeats {
        0 => {}
        Step::FOREVER => parts.push(format!("always back to {}", step.repeat_from + 1)),
        repeats => parts.push(format!("{repeats}× back to {}", step.repeat_from + 1)),
    }
    if program.returns_home && index + 1 == program.steps.len() {
        parts.push("then home".to_owned());
    }
    parts.join(", ")
}

/// A waypoint that has a caption gets a ring. The caption is left out where it would cover another,
/// or one of the `numbered` waypoints, until the map is zoomed in.
pub fn show(painter: &Painter, plan: &Plan, points: &[Pos2], numbered: &[usize], radius: f32) {
    let mark = |&index: &usize| Rect::from_center_size(points[index], Vec2::splat(2.0 * radius));
    let (mut taken, mut tried) = (Vec::from_iter(numbered.iter().map(mark)), 0);
    for &index in numbered {
        let (text, at) = (caption(plan.program(), index), points[index]);
        if text.is_empty() {
            continue;
        }
        painter.circle_stroke(at, radius + 3.0, Stroke::new(2.0, ACCENT));
        tried += 1;
        if tried > MAX_CAPTIONS {
            continue;
        }
        let size = theme::line(painter, &text, 13.0, 320.0).size() + vec2(8.0, 2.0);
        let place = |corner: Align2| {
            corner.anchor_size(at - corner.to_sign() * vec2(0.0, radius + 4.0), size)
        };
        let is_free = |rect: &Rect| {
            painter.clip_rect().contains_rect(*rect)
                && !taken.iter().any(|other| other.intersects(*rect))
        };
        if let Some(rect) = CORNERS.into_iter().map(place).find(is_free) {
            taken.push(theme::tag(painter, rect.min, Align2::LEFT_TOP, &text, PAPER));
        }
    }
}
