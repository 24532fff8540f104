//! The overlay that lists the keys. They all work while it is shown.

use egui::{Align2, Context, Grid, RichText, Ui, pos2, vec2};

use super::theme::{ACCENT, FAINT_INK};
use super::{command_button, floating_card};
use crate::command::Command;
use crate::console::Console;

const BOAT: &[(&str, &str)] = &[
    ("Space", "STOP ALL BOATS (also F12)"),
    ("Tab", "Next boat"),
    ("I", "Idle: thrusters off"),
    ("M", "Manual"),
    ("H", "Hold the heading"),
    ("G", "Go to waypoint 1"),
    ("P", "Follow the path"),
    ("Y", "Play the mission"),
    ("C", "Carry on with its mission"),
    ("X", "Obey the GREX computer"),
    ("K", "Keep station"),
    ("B", "Back home"),
    ("R", "Reset the nodes"),
    ("0-8", "Speed 0-80%; 9 does nothing"),
    ("↑ ↓", "Faster, slower by 1%"),
    ("← →", "Turn to port, to starboard"),
    ("Ctrl", "Port thruster only"),
    ("Alt", "Starboard thruster only"),
];

const MAP: &[(&str, &str)] = &[
    ("Tap", "Menu for what is there"),
    ("Drag", "Move a point, or the map"),
    ("W", "Add waypoints"),
    ("S", "Send the mission"),
    ("Ctrl+Z", "Undo; with Shift, redo"),
    ("Ctrl+O", "Load a mission"),
    ("Ctrl+S", "Save the mission"),
    ("+ −", "Zoom; also wheel or pinch"),
    ("F", "Show everything"),
    ("F11", "Full screen"),
    ("Esc", "Close, cancel"),
    ("Ctrl+Q", "Quit"),
];

const LEGEND: &str = "Black arrow: course\nBlue dashes: reference\nDashed route: not aboard\nBlack waypoint: the next one";

fn table(ui: &mut Ui, rows: &[(&str, &str)]) {
    Grid::new(rows[0].0).min_row_height(0.0).spacing(vec2(12.0, 5.0)).show(ui, |ui| {
        for &(key, meaning) in rows {
            ui.label(RichText::new(key).color(ACCENT));
            ui.label(meaning);
            ui.end_row();
        }
    });
}

pub fn show(console: &mut Console, context: &Context, top: f32) {
    let at = pos2(console.view.rect.center().x, top + 24.0);
    floating_card(context, "help", Align2::CENTER_TOP, at, |ui| {
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
        ui.horizontal_top(|ui| {
            table(ui, BOAT);
            ui.add_space(24.0);
            ui.vertical(|ui| {
                table(ui, MAP);
                ui.add_space(6.0);
                ui.label(RichText::new(LEGEND).size(13.0).color(FAINT_INK));
                command_button(ui, console, "Close", Command::Cancel);
            });
        });
    });
}
