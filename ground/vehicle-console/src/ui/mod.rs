//! Draws the console, and turns taps into commands.

mod alerts;
mod boat;
mod captions;
mod controls;
mod graph;
mod grid;
mod help;
pub mod menu;
mod mission;
mod panel;
pub mod picker;
mod pointer;
mod scene;
mod step;
pub mod theme;

use egui::{Align2, Area, Button, Context, Id, Order, Pos2, Rect, Ui};

use crate::command::Command;
use crate::console::Console;
use crate::keys;
use crate::overlay::Overlay;

/// A card over the map.
fn floating_card(
    context: &Context,
    name: &str,
    anchor: Align2,
    at: Pos2,
    fill: impl FnOnce(&mut Ui),
) -> Rect {
    let area = Area::new(Id::new(name)).order(Order::Middle).pivot(anchor).fixed_pos(at);
    area.show(context, |ui| theme::card().show(ui, fill)).response.rect
}

/// A button that shows its command's key.
fn button(label: &str, command: &Command) -> Button<'static> {
    match keys::name(command) {
        key if key.is_empty() => Button::new(label.to_owned()),
        key => Button::new(label.to_owned()).shortcut_text(key),
    }
}

fn command_button(ui: &mut Ui, console: &mut Console, label: &str, command: Command) {
    if ui.add(button(label, &command)).clicked() {
        console.run(command);
    }
}

impl Console {
    /// Takes in what has happened, and draws it.
    pub fn frame(&mut self, context: &Context) {
        self.update();
        show(self, context);
    }
}

pub fn show(console: &mut Console, context: &Context) {
    // The menu goes first, so that the tap which opens one is not also taken as outside it.
    let had_menu = matches!(console.overlay, Some(Overlay::Menu(_)));
    menu::show(console, context);
    panel::show_all(console, context);
    scene::show(console, context, had_menu);
    let top = alerts::banner(console, context);
    let bottom = controls::show(console, context);
    alerts::notices(console, context, bottom);
    match console.overlay {
        Some(Overlay::Picker(_)) => picker::show(console, context, top),
        Some(Overlay::Step(index)) => step::show(console, context, index),
        Some(Overlay::Help) => help::show(console, context, top),
        Some(Overlay::Quit) => alerts::quit(console, context),
        Some(Overlay::Menu(_)) | None => {}
    }
    // What a tap has changed is drawn by the next frame.
    if context.input(|input| input.pointer.any_released()) {
        context.request_repaint();
    }
}
