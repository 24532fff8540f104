//! A boat on the map: its icon, its course and its reference.

use egui::emath::Rot2;
use egui::{Align2, Color32, Painter, Pos2, Rect, Shape, Stroke, Vec2, vec2};
use vehicle_link::{Mode, Report};

use super::theme::{self, ACCENT, DANGER, INK, PAPER};
use crate::control::State;
use crate::health;
use crate::map::view::View;
use crate::profile::Profile;

/// How far from its centre a tap hits a boat.
pub const HIT_RADIUS: f32 = 24.0;
/// Below this speed a course is mostly noise.
const STEERAGE_M_S: f64 = 0.15;

pub enum Mark {
    None,
    Focus,
    /// With the time, by which it flashes.
    Alarm(u64),
}

fn towards(centidegrees: u16) -> Vec2 {
    Vec2::angled((f32::from(centidegrees) / 100.0 - 90.0).to_radians())
}

/// Two hulls and their deck, with the bows towards `bow`.
pub fn icon(painter: &Painter, at: Pos2, bow: Vec2, size: f32, fill: Color32) {
    let part = |outline: &[(f32, f32)], aside: f32| {
        let place = |&(ahead, across): &(f32, f32)| {
            at + size * (ahead * bow + (across + aside) * bow.rot90())
        };
        painter.add(Shape::convex_polygon(
            outline.iter().map(place).collect(),
            fill,
            Stroke::new(1.5, INK),
        ));
    };
    part(&[(0.5, 0.0), (0.15, -0.4), (-0.6, -0.4), (-0.6, 0.4), (0.15, 0.4)], 0.0);
    for aside in [-0.5, 0.5] {
        part(&[(1.0, 0.0), (0.4, -0.2), (-0.9, -0.2), (-0.9, 0.2), (0.4, 0.2)], aside);
    }
}

fn arrowhead(painter: &Painter, tip: Pos2, way: Vec2, size: f32, fill: Color32) {
    let corners = [0.45, -0.45].map(|turn| tip - size * (Rot2::from_angle(turn) * way));
    painter.add(Shape::convex_polygon(
        vec![tip, corners[0], corners[1]],
        fill,
        Stroke::new(1.0, INK),
    ));
}

/// The course is a solid arrow that grows with the speed, and the reference a dashed line.
fn vectors(painter: &Painter, at: Pos2, report: &Report, state: &State) {
    let speed = health::speed_m_s(report);
    if speed >= STEERAGE_M_S {
        let way = vec2(report.east_mm_s.into(), -f32::from(report.north_mm_s)).normalized();
        let tip = at + way * (26.0 + 22.0 * speed.min(5.0) as f32);
        painter.line_segment([at, tip - 6.0 * way], Stroke::new(2.5, INK));
        arrowhead(painter, tip, way, 11.0, INK);
    }
    // Until its first cycle in a mode, a boat has no thrust and no reference.
    let steers = !matches!(report.mode, Mode::Idle | Mode::Manual)
        && (report.port, report.starboard) != (0, 0);
    let reference = match state.doing.mode {
        Mode::Heading => Some(state.doing.heading_cdeg),
        _ => steers.then_some(report.reference_cdeg),
    };
    if let Some(end) = reference.map(|heading| at + 100.0 * towards(heading)) {
        painter.extend(Shape::dashed_line(&[at, end], Stroke::new(2.5, ACCENT), 7.0, 4.0));
        painter.circle(end, 4.0, PAPER, Stroke::new(2.0, ACCENT));
    }
}

/// `names` is where other boats' names lie. A boat with no mark covers none with its own.
pub fn show(
    painter: &Painter,
    view: &View,
    profile: &Profile,
    state: &State,
    mark: Mark,
    names: &mut Vec<Rect>,
) {
    let Some((report, position)) =
        state.report.as_ref().and_then(|report| Some((report, health::position(report)?)))
    else {
        return;
    };
    let true_place = view.screen(position);
    let is_in_sight = view.rect.contains(true_place);
    let at = if is_in_sight { true_place } else { view.rect.shrink(26.0).clamp(true_place) };
    let (mut label, mut plate) = (profile.name.clone(), profile.colour);
    match mark {
        Mark::None => {}
        Mark::Focus => drop(painter.circle_stroke(at, HIT_RADIUS, Stroke::new(2.0, INK))),
        Mark::Alarm(now) => {
            let what = if state.is_stale { "NO LINK" } else { "ALARM" };
            label = format!("⚠ {label} {what}");
            plate = theme::flash(now).0;
            painter.circle_stroke(at, HIT_RADIUS + 2.0, Stroke::new(9.0, DANGER));
            painter.circle_stroke(at, HIT_RADIUS + 2.0, Stroke::new(5.0, plate));
        }
    }
    if !is_in_sight {
        let way = (true_place - at).normalized();
        arrowhead(painter, at + 16.0 * way, way, 28.0, profile.colour);
    } else if state.is_stale {
        icon(painter, at, towards(report.heading_cdeg), 17.0, Color32::GRAY);
        for arm in [vec2(20.0, 20.0), vec2(20.0, -20.0)] {
            painter.line_segment([at - arm, at + arm], Stroke::new(4.0, INK));
        }
    } else {
        vectors(painter, at, report, state);
        icon(painter, at, towards(report.heading_cdeg), 17.0, profile.colour);
    }
    // The name lies clear of the course, and on the side that has room.
    let is_below = match at.y {
        y if y < view.rect.top() + 110.0 => true,
        y if y > view.rect.bottom() - 60.0 => false,
        _ => towards(report.heading_cdeg).y < 0.0,
    };
    let place = at + vec2(0.0, if is_below { 1.0 } else { -1.0 } * (HIT_RADIUS + 15.0));
    let room = Rect::from_center_size(place, vec2(8.0 * label.len() as f32 + 8.0, 16.0));
    if !matches!(mark, Mark::None) || !names.iter().any(|other| other.intersects(room)) {
        names.push(theme::tag(painter, place, Align2::CENTER_CENTER, &label, plate));
    }
}
