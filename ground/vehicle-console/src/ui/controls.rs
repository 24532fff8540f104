//! The few controls that float over the map: zoom, and those of a drawing or a replay.

use egui::{Align2, Area, Button, Context, Id, RichText, Slider, Stroke, Ui, Vec2, pos2, vec2};
use vehicle_ground::words::count;
use vehicle_wire::geo::Chart;

use super::theme::{INK, PAPER};
use super::{command_button, floating_card};
use crate::command::{Command, Drawing};
use crate::console::Console;
use crate::health::format_duration;
use crate::plan::Line;
use crate::tool::Tool;

fn zoom(console: &mut Console, context: &Context) {
    let at = console.view.rect.right_bottom() - vec2(10.0, 10.0);
    Area::new(Id::new("zoom")).pivot(Align2::RIGHT_BOTTOM).fixed_pos(at).show(context, |ui| {
        ui.spacing_mut().button_padding.x = 12.0;
        for (sign, command) in [("+", Command::ZoomIn), ("−", Command::ZoomOut)] {
            let button = Button::new(RichText::new(sign).size(22.0))
                .fill(PAPER)
                .stroke(Stroke::new(1.5, INK));
            if ui.add(button.min_size(Vec2::splat(38.0))).clicked() {
                console.run(command);
            }
        }
    });
}

fn survey(ui: &mut Ui, tool: &mut Tool) {
    ui.spacing_mut().slider_width = 130.0;
    ui.horizontal(|ui| {
        let mut bearing = tool.bearing_deg();
        ui.label(format!("Lanes {:>4} m", tool.spacing_m));
        ui.add(
            Slider::new(&mut tool.spacing_m, 1.0..=200.0)
                .logarithmic(true)
                .step_by(0.5)
                .show_value(false),
        );
        ui.label(format!(" at {bearing:03}°"));
        if ui.add(Slider::new(&mut bearing, 0.0..=179.0).step_by(1.0).show_value(false)).changed() {
            tool.bearing_deg = Some(bearing);
        }
    });
    ui.label(match tool.pattern() {
        None => "The lanes appear at the third corner".to_owned(),
        Some(Err(why)) => format!("⚠ {why}"),
        Some(Ok(pattern)) => {
            let legs = Line::Route.legs(&pattern.waypoints);
            let metres: f64 =
                legs.map(|(_, [from, to])| Chart::around(from).offset(to).length()).sum();
            let warning = if pattern.leaves_area { "; ⚠ a leg may leave the area" } else { "" };
            format!("{}, {metres:.0} m{warning}", count(pattern.waypoints.len(), "waypoint"))
        }
    });
}

fn drawing(ui: &mut Ui, console: &mut Console) {
    let Some(tool) = &mut console.tool else { return };
    let what = match tool.drawing {
        Drawing::Waypoints => "each waypoint",
        Drawing::Fence => "the fence's corners",
        Drawing::Obstacle => "the obstacle's corners",
        Drawing::Survey => "the corners of the area",
    };
    ui.label(format!("{}: tap {what}", console.boats[console.focus].profile.name));
    if tool.drawing == Drawing::Survey {
        survey(ui, tool);
    }
    let can_cancel = tool.drawing != Drawing::Waypoints;
    ui.horizontal(|ui| {
        command_button(ui, console, "Done", Command::Confirm);
        command_button(ui, console, "Undo", Command::Undo);
        if can_cancel {
            command_button(ui, console, "Cancel", Command::Cancel);
        }
    });
}

fn replaying(ui: &mut Ui, console: &mut Console) {
    let (room, Some(replay)) = (console.view.rect.width(), &mut console.replay) else { return };
    let length = replay.length_s();
    if ui
        .add_sized([64.0, 32.0], Button::new(if replay.is_playing { "Pause" } else { "Play" }))
        .clicked()
    {
        replay.is_playing ^= true;
        replay.cursor_s = if replay.cursor_s < length { replay.cursor_s } else { 0.0 };
    }
    if ui.button(format!("{:>3}×", replay.rate)).clicked() {
        replay.rate = if replay.rate < 100.0 { replay.rate * 10.0 } else { 1.0 };
    }
    ui.spacing_mut().slider_width = (room - 470.0).max(60.0);
    ui.add(Slider::new(&mut replay.cursor_s, 0.0..=length).smart_aim(false).show_value(false));
    let whole = format_duration((length * 1000.0) as u64);
    ui.label(format!("{:>1$}/{whole}", format_duration(replay.now()), whole.len()));
    if ui.button("Close").clicked() {
        console.close_replay();
    }
}

/// Gives the height above which the map is free of them.
pub fn show(console: &mut Console, context: &Context) -> f32 {
    zoom(console, context);
    let (left, mut bottom) = (console.view.rect.left() + 12.0, console.view.rect.bottom() - 30.0);
    if console.replay.is_some() {
        let fill = |ui: &mut Ui| drop(ui.horizontal(|ui| replaying(ui, console)));
        bottom =
            floating_card(context, "replay", Align2::LEFT_BOTTOM, pos2(left, bottom - 6.0), fill)
                .top();
    }
    if let Some(name) = console.tool.as_ref().map(|tool| format!("{:?}", tool.drawing)) {
        let at = pos2(left, bottom - 6.0);
        bottom =
            floating_card(context, &name, Align2::LEFT_BOTTOM, at, |ui| drawing(ui, console)).top();
    }
    bottom
}
