//! Chooses a file inside the window, so that the boats stay in sight and the stop key works.

use std::path::PathBuf;

use egui::text::{CCursor, CCursorRange};
use egui::{Align2, Button, Context, Key, Label, RichText, ScrollArea, TextEdit, Ui, pos2, vec2};

use super::floating_card;
use super::theme::{DANGER, FAINT_INK, TOUCH_TARGET};
use crate::command::{Command, Purpose};
use crate::console::Console;
use crate::keys;
use crate::overlay::Overlay;

pub use crate::overlay::Picker;

const WIDTH: f32 = 520.0;

/// Gives a file that was tapped and is to be opened.
fn list(picker: &mut Picker, ui: &mut Ui, height: f32) -> Option<PathBuf> {
    let mut tapped = None;
    let area = ScrollArea::vertical()
        .id_salt(&picker.folder)
        .max_height(height)
        .min_scrolled_height(height);
    area.auto_shrink(false).show_rows(ui, TOUCH_TARGET, picker.entries.len() + 1, |ui, rows| {
        for row in rows {
            let entry = row.checked_sub(1).map_or_else(
                || (false, picker.folder.join("..")),
                |index| picker.entries[index].clone(),
            );
            let name = entry.1.file_name().map_or("..".into(), |name| name.to_string_lossy());
            let button =
                Button::new(format!("{name}{}", if entry.0 { "" } else { "/" })).truncate();
            if ui.add(button.right_text("").min_size(vec2(WIDTH, TOUCH_TARGET))).clicked() {
                tapped = Some(entry);
            }
        }
    });
    match tapped? {
        (false, folder) => picker.enter(folder),
        (true, file) if picker.purpose == Purpose::Save => {
            picker.name = file.file_name()?.to_string_lossy().into_owned()
        }
        (true, file) => return Some(file),
    }
    None
}

fn field(picker: &mut Picker, ui: &mut Ui) {
    let field = TextEdit::singleline(&mut picker.name)
        .hint_text("or type a name")
        .desired_width(WIDTH - 8.0);
    let mut output = field.margin(vec2(4.0, 7.0)).show(ui);
    output.response.request_focus();
    // Typing replaces the name that is offered.
    if !ui.is_sizing_pass() && std::mem::take(&mut picker.is_new) {
        let all = CCursorRange::two(CCursor::new(0), CCursor::new(picker.name.chars().count()));
        output.state.cursor.set_char_range(Some(all));
        output.state.store(ui.ctx(), output.response.id);
    }
}

pub fn show(console: &mut Console, context: &Context, top: f32) {
    let Some(Overlay::Picker(mut picker)) = console.overlay.take() else { return };
    let (map, mut chosen, mut is_cancelled) = (console.view.rect, None, false);
    floating_card(context, "picker", Align2::CENTER_TOP, pos2(map.center().x, top + 16.0), |ui| {
        ui.set_width(WIDTH);
        ui.spacing_mut().item_spacing.y = 3.0;
        ui.label(&picker.title);
        ui.add(
            Label::new(RichText::new(picker.folder.display().to_string()).color(FAINT_INK))
                .truncate(),
        );
        chosen = list(&mut picker, ui, (map.bottom() - top - 240.0).clamp(100.0, 420.0));
        field(&mut picker, ui);
        ui.label(RichText::new(&picker.error).color(DANGER));
        ui.horizontal(|ui| {
            let verb = match picker.purpose {
                Purpose::Save => "Save",
                Purpose::Background | Purpose::Replay if picker.name.is_empty() => "This folder",
                _ => "Open",
            };
            if ui.add(super::button(verb, &Command::Confirm)).clicked()
                || ui.input(|input| input.key_pressed(Key::Enter))
            {
                chosen = picker.accept();
            }
            is_cancelled = ui.add(super::button("Cancel", &Command::Cancel)).clicked();
            if ui
                .add(Button::new("Stop all boats").shortcut_text(keys::STOP_WHILE_TYPING.name()))
                .clicked()
            {
                console.run(Command::StopAll);
            }
        });
    });
    match chosen {
        Some(path) => console.use_file(picker.purpose, path),
        None if is_cancelled => {}
        None => return console.overlay = Some(Overlay::Picker(picker)),
    }
    context.request_repaint();
}
