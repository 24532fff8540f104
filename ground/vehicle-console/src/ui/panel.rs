//! One narrow panel for each boat. Where they do not all fit, those without the focus fold up.

use egui::{
    Align2, Color32, Context, Frame, Painter, Rect, Response, ScrollArea, Sense, Shape, SidePanel,
    Stroke, StrokeKind, Ui, Vec2, vec2,
};
use vehicle_link::{Alarms, Details, Mode, Report};
use vehicle_wire::Millis;

use super::theme::{self, CAUTION, DESK, FAINT_INK, INK, PAPER};
use super::{boat, graph};
use crate::console::{Boat, Console, Extras};
use crate::control::State;
use crate::control::request::PER_PERCENT;
use crate::control::route::left_out;
use crate::overlay::{Menu, Overlay, Subject};
use crate::profile::Profile;
use crate::rpm::RpmHistory;
use crate::{health, keys};

const WIDTH: f32 = 224.0;
const HEADER: f32 = 28.0;
const ROW: f32 = 18.0;
const GRAPH: f32 = 72.0;
/// Of an open panel that has no alarm.
const USUAL_HEIGHT: f32 = HEADER + 6.0 * ROW + GRAPH + 20.0;
const MARGIN: f32 = 7.0;

/// A line of a panel, with text at each end.
enum Row {
    Plain(String, String),
    Caution(String),
    Alarm(String),
}

struct Panel<'a> {
    profile: &'a Profile,
    state: &'a State,
    has_focus: bool,
    alarms: &'a [String],
    /// None, if the panel is folded up.
    rows: Vec<Row>,
    rpm: &'a RpmHistory,
    now: Millis,
}

fn motion(report: &Report) -> Row {
    let heading = (u32::from(report.heading_cdeg) + 50) / 100 % 360;
    let goal = match report.mode {
        Mode::Path | Mode::Play | Mode::GoToFirst => {
            format!("to {}", u32::from(report.waypoint) + 1)
        }
        _ => String::new(),
    };
    Row::Plain(format!("{:.1} m/s  {heading:03}°", health::speed_m_s(report)), goal)
}

fn node_health(report: &Report) -> String {
    match (report.bad_nodes | report.silent_nodes).count_ones() {
        0 => "Nodes ok".to_owned(),
        count => format!("{count} FAILED"),
    }
}

fn setting(Boat { state, profile, .. }: &Boat) -> Row {
    let (doing, speed) = (state.doing, state.speed);
    let [port, starboard] = [doing.port, doing.starboard].map(|thrust| thrust / PER_PERCENT);
    let (left, right) = match doing.mode {
        Mode::Manual => (format!("Set port {port}%"), format!("stbd {starboard}%")),
        Mode::Heading => (
            format!("Set {speed}%"),
            format!("steer {:03}°", (doing.heading_cdeg + 50) / 100 % 360),
        ),
        _ => (
            format!("Set {speed}%"),
            format!("{:.1} m/s", f64::from(speed) * profile.max_speed_m_s / 100.0),
        ),
    };
    Row::Plain(left, right)
}

fn detail_rows(details: Details, report: &Report) -> impl Iterator<Item = Row> {
    let has_lap = details.lap > 0 && matches!(report.mode, Mode::Path | Mode::Play);
    let lap = if has_lap { format!("lap {}", u32::from(details.lap) + 1) } else { String::new() };
    let fix = match health::position(report) {
        Some(_) => format!("Fix {}", health::accuracy(details)),
        None => "No fix".to_owned(),
    };
    let phase = health::phase(details).map(|phase| Row::Plain(phase.to_owned(), String::new()));
    phase.into_iter().chain([Row::Plain(fix, lap)])
}

fn live_rows(boat: &Boat, extras: &Extras) -> Vec<Row> {
    let mut rows: Vec<_> = boat.alarms.iter().cloned().map(Row::Alarm).collect();
    if let Some(report) = &boat.state.report {
        let log = match report.log_free_mb {
            _ if report.alarms.has(Alarms::LOG) => "Log FAILED".to_owned(),
            0 => "No log".to_owned(),
            free @ ..1000 => format!("Log {free} MB"),
            free => format!("Log {:.1} GB", f32::from(free) / 1024.0),
        };
        let [port, starboard] = report.batteries;
        rows.push(motion(report));
        rows.extend(extras.details.into_iter().flat_map(|details| detail_rows(details, report)));
        rows.extend([
            setting(boat),
            Row::Plain(
                format!("Link {:.1} s", boat.state.age_ms as f32 / 1000.0),
                node_health(report),
            ),
            Row::Plain(format!("Bat {port}/{starboard}%"), log),
        ]);
    }
    if boat.state.is_unanswered && boat.state.is_stale {
        rows.push(Row::Caution(format!(
            "{} is not confirmed",
            health::mode_name(boat.state.doing.mode)
        )));
    }
    let unsaved = if boat.plan.is_unsaved() { "unsaved" } else { "" };
    rows.push(match boat.mission_status() {
        status if boat.holds_plan() || boat.plan.is_empty() => {
            Row::Plain(status, unsaved.to_owned())
        }
        status => Row::Caution(format!("{status}  {unsaved}")),
    });
    if extras.is_interrupted {
        let offer = format!("{} resumes it", keys::RESUME.name());
        rows.push(Row::Plain(offer, format!("to {}", boat.state.next + 1)));
    }
    if boat.plan.is_cut() {
        rows.push(Row::Caution(left_out(boat.plan.mission())));
    } else {
        rows.extend(boat.plan.notes().iter().cloned().map(Row::Caution));
    }
    rows.extend(boat.hazard.clone().map(Row::Caution));
    rows
}

impl Panel<'_> {
    fn header(&self, painter: &Painter, rect: Rect) {
        let (fill, ink) = match (self.alarms, self.has_focus) {
            ([_, ..], _) => theme::flash(self.now),
            (_, true) => (INK, PAPER),
            (_, false) => (PAPER, INK),
        };
        painter.rect_filled(rect, 3, fill);
        let swatch =
            Rect::from_center_size(rect.left_center() + vec2(16.0, 0.0), Vec2::splat(22.0));
        painter.rect_filled(swatch, 3, theme::WATER);
        boat::icon(painter, swatch.center(), Vec2::UP, 10.0, self.profile.colour);
        let mode = match self.state.report {
            _ if self.state.is_stale => "NO LINK".to_owned(),
            report => health::mode_name(report.unwrap_or_default().mode).to_uppercase(),
        };
        let mode = theme::line(painter, &mode, 16.0, WIDTH);
        let mode = theme::bold(
            painter,
            rect.right_center() - vec2(MARGIN, 0.0),
            Align2::RIGHT_CENTER,
            mode,
            ink,
        );
        let name = format!("{}{}", if self.has_focus { "▶" } else { "" }, self.profile.name);
        let name = theme::line(painter, &name, 15.0, mode.left() - swatch.right() - 10.0);
        theme::bold(
            painter,
            swatch.right_center() + vec2(5.0, 0.0),
            Align2::LEFT_CENTER,
            name,
            ink,
        );
    }

    /// Gives the height of the row.
    fn row(&self, painter: &Painter, room: Rect, row: &Row) -> f32 {
        let inner = room.shrink2(vec2(MARGIN, 1.0));
        let (text, fill, ink) = match row {
            Row::Plain(left, right) => {
                let ink = if self.state.is_stale { FAINT_INK } else { INK };
                painter.text(inner.left_top(), Align2::LEFT_TOP, left, theme::font(13.0), ink);
                painter.text(inner.right_top(), Align2::RIGHT_TOP, right, theme::font(13.0), ink);
                return ROW;
            }
            Row::Caution(text) => (text.trim_end().to_owned(), CAUTION, INK),
            Row::Alarm(text) => (format!("⚠ {text}"), theme::DANGER, PAPER),
        };
        let text = painter.layout(text, theme::font(13.0), ink, inner.width());
        let height = text.rows.len() as f32 * 15.0 + 3.0;
        painter.rect_filled(room.with_max_y(room.top() + height), 0, fill);
        painter.galley(inner.left_top(), text, ink);
        height
    }

    fn show(&self, ui: &mut Ui) -> Response {
        let (painter, start) = (ui.painter().clone(), ui.cursor().min);
        let mut rect = Rect::from_min_size(start, vec2(ui.available_width(), HEADER));
        if self.rows.is_empty() && !ui.is_rect_visible(rect) {
            return ui.allocate_rect(rect, Sense::click());
        }
        let ground = painter.add(Shape::Noop);
        self.header(&painter, rect);
        if !self.rows.is_empty() {
            rect.max.y += 3.0;
            for row in &self.rows {
                rect.max.y += self.row(
                    &painter,
                    rect.with_min_y(rect.bottom()).with_max_y(rect.bottom() + ROW),
                    row,
                );
            }
            let plot = Rect::from_min_size(
                rect.left_bottom() + vec2(MARGIN, 3.0),
                vec2(rect.width() - 2.0 * MARGIN, GRAPH),
            );
            graph::show(&painter, plot, self.rpm, self.now);
            if self.state.is_stale {
                theme::hatch(
                    &painter,
                    plot.with_min_y(plot.top() + 16.0),
                    12.0,
                    Stroke::new(2.0, FAINT_INK),
                );
            }
            rect.max.y = plot.bottom() + MARGIN;
        }
        painter.set(ground, Shape::rect_filled(rect, 4, PAPER));
        let edge =
            if self.has_focus { Stroke::new(3.0, INK) } else { Stroke::new(1.0, Color32::GRAY) };
        painter.rect_stroke(rect, 4, edge, StrokeKind::Inside);
        ui.allocate_rect(rect, Sense::click())
    }
}

fn show_replay(console: &Console, ui: &mut Ui) {
    let Some(replay) = &console.replay else { return };
    let (state, profile) = (&replay.state(), &replay.profile);
    let report = state.report.unwrap_or_default();
    let [port, starboard] = report.batteries;
    let mut rows =
        vec![motion(&report), Row::Plain(format!("Bat {port}/{starboard}%"), node_health(&report))];
    rows.extend(replay.date().map(|date| Row::Plain(date, String::new())));
    rows.extend(replay.alarms().into_iter().map(Row::Caution));
    Panel {
        profile,
        state,
        has_focus: false,
        alarms: &[],
        rows,
        rpm: &replay.rpm(),
        now: replay.now(),
    }
    .show(ui);
}

pub fn show_all(console: &mut Console, context: &Context) {
    let frame = Frame::new().fill(DESK).inner_margin(5);
    SidePanel::left("boats").exact_width(WIDTH).resizable(false).frame(frame).show(context, |ui| {
        ui.spacing_mut().item_spacing.y = 4.0;
        let panels = console.boats.len() + usize::from(console.replay.is_some());
        let all_fit = panels as f32 * USUAL_HEIGHT <= ui.available_height();
        ScrollArea::vertical().animated(false).show(ui, |ui| {
            let mut tapped = None;
            for (index, boat) in console.boats.iter().enumerate() {
                let Boat { profile, state, alarms, rpm, .. } = boat;
                let has_focus = index == console.focus;
                let rows = if all_fit || has_focus {
                    live_rows(boat, &console.extras[index])
                } else {
                    Vec::new()
                };
                let response =
                    Panel { profile, state, has_focus, alarms, rows, rpm, now: console.now }
                        .show(ui);
                if has_focus && std::mem::replace(&mut console.shown_focus, index) != index {
                    response.scroll_to_me(None);
                }
                if response.clicked() || response.secondary_clicked() {
                    tapped = Some((index, response.rect.right_top() + vec2(8.0, 0.0)));
                }
            }
            show_replay(console, ui);
            // The first tap gives a boat the focus, and the next opens or closes its menu.
            match (tapped, &console.overlay) {
                (Some((index, _)), None | Some(Overlay::Menu(_) | Overlay::Step(_)))
                    if index != console.focus =>
                {
                    console.focus = index;
                    console.overlay = None;
                }
                (Some(_), Some(Overlay::Menu(_) | Overlay::Step(_))) => console.overlay = None,
                (Some((_, at)), None) => {
                    let menu =
                        Menu { subject: Subject::Boat, at, place: console.view.centre.point() };
                    console.overlay = Some(Overlay::Menu(menu));
                }
                _ => {}
            }
        });
    });
}
