//! The card that sets one waypoint's speed, arc, wait and repeat. Each tap is an edit.

use egui::{Align2, Button, Context, Grid, RichText, Ui, pos2, vec2};
use vehicle_link::Step;

use super::theme::{FAINT_INK, TOUCH_TARGET};
use super::{command_button, floating_card};
use crate::command::{Action, Command};
use crate::console::{Boat, Console};
use crate::health::format_duration;

const SPEED_STEP_MM_S: u16 = 100;
const ARC_STEP_CDEG: i16 = 1500;
const WAITS_S: &[u16] = &[0, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, Step::FOREVER];
const REPEATS: &[u16] = &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 20, 50, 100, Step::FOREVER];

/// One setting: its name, its value in words, and each button with the step that it would give.
struct Row(&'static str, String, Vec<(&'static str, Step)>);

fn changed(mut step: Step, change: impl FnOnce(&mut Step)) -> Step {
    change(&mut step);
    step
}

/// The choices below and above a value, which a file may have put between two of them.
fn neighbours(choices: &[u16], value: u16) -> [u16; 2] {
    let lower = choices.iter().rfind(|&&choice| choice < value);
    let higher = choices.iter().find(|&&choice| choice > value);
    [lower, higher].map(|choice| choice.copied().unwrap_or(value))
}

fn speed(step: Step, boat: &Boat) -> Row {
    let [cruise, top] = [boat.profile.cruise_m_s, boat.profile.max_speed_m_s]
        .map(|speed| ((speed * 1000.0).round() as u16).max(SPEED_STEP_MM_S));
    let (text, start) = match step.speed_mm_s {
        0 => ("as ordered".to_owned(), cruise),
        own => (format!("{} m/s", f64::from(own) / 1000.0), own),
    };
    let with = |speed| changed(step, |step| step.speed_mm_s = speed);
    let [slower, faster] =
        [start.saturating_sub(SPEED_STEP_MM_S), start.saturating_add(SPEED_STEP_MM_S)]
            .map(|speed| with(speed.clamp(SPEED_STEP_MM_S, top)));
    Row("Speed", text, vec![("Slower", slower), ("Faster", faster), ("As ordered", with(0))])
}

fn arc(step: Step) -> Row {
    let degrees = f64::from(step.arc_cdeg).abs() / 100.0;
    let text = match step.arc_cdeg {
        0 => "straight".to_owned(),
        ..0 => format!("{degrees:.0}° to port"),
        _ => format!("{degrees:.0}° to stbd"),
    };
    let with = |arc: i16| {
        changed(step, |step| step.arc_cdeg = arc.clamp(-Step::MAX_ARC_CDEG, Step::MAX_ARC_CDEG))
    };
    let [port, starboard] = [-ARC_STEP_CDEG, ARC_STEP_CDEG].map(|by| with(step.arc_cdeg + by));
    Row("Arc", text, vec![("Port", port), ("Stbd", starboard), ("Straight", with(0))])
}

fn wait(step: Step) -> Row {
    let text = match step.wait_s {
        0 => "none".to_owned(),
        Step::FOREVER => "until ordered".to_owned(),
        seconds => format_duration(1000 * u64::from(seconds)),
    };
    let with = |wait| changed(step, |step| step.wait_s = wait);
    let [shorter, longer] = neighbours(WAITS_S, step.wait_s).map(with);
    Row("Wait", text, vec![("Shorter", shorter), ("Longer", longer), ("No wait", with(0))])
}

/// `earliest` is the first waypoint that no earlier repeat takes in.
fn repeat(step: Step, earliest: u16) -> Row {
    let text = match step.repeats {
        0 => "none".to_owned(),
        Step::FOREVER => "until ordered".to_owned(),
        repeats => format!("{repeats} more"),
    };
    let from = if step.repeats == 0 { earliest } else { step.repeat_from };
    let with = |repeats| {
        changed(step, |step| {
            step.repeats = repeats;
            step.repeat_from = if repeats == 0 { 0 } else { from };
        })
    };
    let [fewer, more] = neighbours(REPEATS, step.repeats).map(with);
    Row("Repeat", text, vec![("Fewer", fewer), ("More", more), ("No repeat", with(0))])
}

fn repeat_start(step: Step, earliest: u16, index: u16) -> Row {
    let with = |from: u16| {
        let from = from.max(earliest).min(index - 1);
        changed(step, |step| step.repeat_from = if step.repeats == 0 { 0 } else { from })
    };
    let text = match step.repeats {
        0 => String::new(),
        _ => format!("waypoint {}", step.repeat_from + 1),
    };
    let [earlier, later] = [step.repeat_from.saturating_sub(1), step.repeat_from + 1].map(with);
    Row("  from", text, vec![("Earlier", earlier), ("Later", later)])
}

fn rows(boat: &Boat, index: usize, step: Step) -> Vec<Row> {
    if index == 0 {
        return vec![speed(step, boat), wait(step)];
    }
    let earlier = &boat.plan.program().steps[..index];
    let last_repeat = earlier.iter().rposition(|step| step.repeats != 0);
    // Where that leaves no room, the plan refuses the repeat and says why.
    let earliest = last_repeat.map_or(0, |end| end + 1).min(index - 1) as u16;
    let start = repeat_start(step, earliest, index as u16);
    vec![speed(step, boat), arc(step), wait(step), repeat(step, earliest), start]
}

/// Gives the step that the operator has chosen in place of `present`.
fn table(ui: &mut Ui, rows: Vec<Row>, present: Step) -> Option<Step> {
    let mut chosen = None;
    Grid::new(("step", rows.len())).spacing(vec2(4.0, 2.0)).show(ui, |ui| {
        for Row(name, value, buttons) in rows {
            ui.label(RichText::new(format!("{name} ")).color(FAINT_INK));
            // The buttons must stay under the finger while the value changes.
            ui.label(format!("{value:<14}"));
            for (label, step) in buttons {
                let button = Button::new(label).min_size(vec2(84.0, TOUCH_TARGET));
                if ui.add_enabled(step != present, button).clicked() {
                    chosen = Some(step);
                }
            }
            ui.end_row();
        }
    });
    chosen
}

pub fn show(console: &mut Console, context: &Context, index: usize) {
    let Some(boat) = console.boats.get(console.focus) else { return };
    let Some(&step) = boat.plan.program().steps.get(index) else { return };
    let title = format!("{}, to and at waypoint {}", boat.profile.name, index + 1);
    let rows = rows(boat, index, step);
    // The card lies in the half of the map that the waypoint does not.
    let map = console.view.rect;
    let is_high = console.view.screen(boat.plan.document().waypoints[index]).y < map.center().y;
    let (anchor, y) = match is_high {
        true => (Align2::RIGHT_BOTTOM, map.bottom() - 10.0),
        false => (Align2::RIGHT_TOP, map.top() + 44.0),
    };
    let name = format!("step {}", rows.len());
    floating_card(context, &name, anchor, pos2(map.right() - 60.0, y), |ui| {
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
        ui.label(RichText::new(title).color(FAINT_INK));
        if let Some(step) = table(ui, rows, step) {
            console.act(Action::SetStep(index, step));
        }
        ui.horizontal(|ui| {
            if ui.button("This speed for all later legs").clicked() {
                console.act(Action::SpreadSpeed(index));
            }
            command_button(ui, console, "Close", Command::Cancel);
        });
    });
}
