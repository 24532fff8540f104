//! Chooses a file inside the window, so that the boats stay in sight and the stop key works.

use std::fs;
use std::path::{Path, PathBuf};

use egui::text::{CCursor, CCursorRange};
use egui::{Align2, Button, Context, Key, Label, RichText, ScrollArea, TextEdit, Ui, pos2, vec2};

use super::float;
use super::theme::{DANGER, FAINT_INK, TARGET};
use crate::command::{Command, Purpose};
use crate::console::{Console, Overlay};
use crate::{files, keys};

const WIDTH: f32 = 520.0;

pub struct Picker {
    purpose: Purpose,
    title: String,
    folder: PathBuf,
    /// Folders come first. Each entry tells whether it is a file.
    entries: Vec<(bool, PathBuf)>,
    name: String,
    /// The one file that may be overwritten without a question.
    may_replace: Option<PathBuf>,
    complaint: String,
    is_new: bool,
}

impl Picker {
    /// `own` is where the boat's mission was last saved.
    pub fn new(purpose: Purpose, boat: &str, own: Option<PathBuf>, folder: &Path) -> Self {
        let title = match purpose {
            Purpose::Load => format!("Load a mission for {boat}"),
            Purpose::Save => format!("Save {boat}'s mission as .geojson, .gpx or .plan"),
            Purpose::Background => "An image with a world file, or a folder of tiles".to_owned(),
            Purpose::Replay => "Replay a log file, or a folder of them".to_owned(),
        };
        let offered = (purpose == Purpose::Save)
            .then(|| own.clone().unwrap_or_else(|| files::free_name(folder, boat)));
        let (folder, name) = offered
            .as_deref()
            .and_then(|it| it.parent().zip(it.file_name()))
            .unwrap_or((folder, "".as_ref()));
        let mut picker = Self {
            purpose,
            title,
            folder: folder.to_owned(),
            entries: Vec::new(),
            name: name.to_string_lossy().into_owned(),
            may_replace: own,
            complaint: String::new(),
            is_new: true,
        };
        picker.enter(folder.to_owned());
        picker
    }

    fn enter(&mut self, folder: PathBuf) {
        match fs::canonicalize(&folder).and_then(|it| Ok((fs::read_dir(&it)?, it))) {
            Ok((entries, folder)) => {
                let shown = entries
                    .flatten()
                    .filter(|it| !it.file_name().as_encoded_bytes().starts_with(b"."));
                self.entries = shown.map(|it| (!it.path().is_dir(), it.path())).collect();
                self.entries.sort();
                (self.folder, self.complaint) = (folder, String::new());
            }
            Err(cause) => self.complaint = format!("cannot open {}: {cause}", folder.display()),
        }
    }

    /// Gives the choice, once it is made.
    fn accept(&mut self) -> Option<PathBuf> {
        let at_home =
            self.name.strip_prefix("~/").and_then(|it| Some(std::env::home_dir()?.join(it)));
        let mut path = at_home.unwrap_or_else(|| self.folder.join(&self.name));
        let takes_folder = matches!(self.purpose, Purpose::Background | Purpose::Replay);
        if path.is_dir() && !takes_folder {
            self.name.clear();
            self.enter(path);
            return None;
        } else if self.purpose != Purpose::Save {
            return Some(path);
        } else if path.extension().is_none() {
            path.set_extension("geojson");
        }
        if path.exists() && self.may_replace.replace(path.clone()).as_ref() != Some(&path) {
            self.complaint = "That file exists. Save again to replace it.".to_owned();
            return None;
        }
        Some(path)
    }

    /// Gives a file that was tapped and is to be opened.
    fn list(&mut self, ui: &mut Ui, height: f32) -> Option<PathBuf> {
        let mut tapped = None;
        let area = ScrollArea::vertical()
            .id_salt(&self.folder)
            .max_height(height)
            .min_scrolled_height(height);
        area.auto_shrink(false).show_rows(ui, TARGET, self.entries.len() + 1, |ui, rows| {
            for row in rows {
                let entry = row
                    .checked_sub(1)
                    .map_or_else(|| (false, self.folder.join("..")), |it| self.entries[it].clone());
                let name = entry.1.file_name().map_or("..".into(), |it| it.to_string_lossy());
                let button =
                    Button::new(format!("{name}{}", if entry.0 { "" } else { "/" })).truncate();
                if ui.add(button.right_text("").min_size(vec2(WIDTH, TARGET))).clicked() {
                    tapped = Some(entry);
                }
            }
        });
        match tapped? {
            (false, folder) => self.enter(folder),
            (true, file) if self.purpose == Purpose::Save => {
                self.name = file.file_name()?.to_string_lossy().into_owned()
            }
            (true, file) => return Some(file),
        }
        None
    }

    fn field(&mut self, ui: &mut Ui) {
        let field = TextEdit::singleline(&mut self.name)
            .hint_text("or type a name")
            .desired_width(WIDTH - 8.0);
        let mut output = field.margin(vec2(4.0, 7.0)).show(ui);
        output.response.request_focus();
        // Typing replaces the name that is offered.
        if !ui.is_sizing_pass() && std::mem::take(&mut self.is_new) {
            let all = CCursorRange::two(CCursor::new(0), CCursor::new(self.name.chars().count()));
            output.state.cursor.set_char_range(Some(all));
            output.state.store(ui.ctx(), output.response.id);
        }
    }
}

pub fn show(console: &mut Console, context: &Context, top: f32) {
    let Some(Overlay::Picker(mut picker)) = console.overlay.take() else { return };
    let (map, mut chosen, mut is_cancelled) = (console.view.rect, None, false);
    float(context, "picker", Align2::CENTER_TOP, pos2(map.center().x, top + 16.0), |ui| {
        ui.set_width(WIDTH);
        ui.spacing_mut().item_spacing.y = 3.0;
        ui.label(&picker.title);
        ui.add(
            Label::new(RichText::new(picker.folder.display().to_string()).color(FAINT_INK))
                .truncate(),
        );
        chosen = picker.list(ui, (map.bottom() - top - 240.0).clamp(100.0, 420.0));
        picker.field(ui);
        ui.label(RichText::new(&picker.complaint).color(DANGER));
        ui.horizontal(|ui| {
            let verb = match picker.purpose {
                Purpose::Save => "Save",
                Purpose::Background | Purpose::Replay if picker.name.is_empty() => "This folder",
                _ => "Open",
            };
            if ui.add(super::button(verb, &Command::Confirm)).clicked()
                || ui.input(|it| it.key_pressed(Key::Enter))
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
