//! Pop-up menus. Each item shows its key.

use egui::{Align2, Area, Button, Context, Id, Order, RichText, Ui, vec2};
use vehicle_link::Mode;
use vehicle_wire::geo::Point;

use super::theme::{self, TOUCH_TARGET};
use crate::command::{Command, Drawing, Purpose};
use crate::console::Console;
use crate::control::request::Trim;
use crate::control::{Request, Side};
use crate::keys;
use crate::overlay::Overlay;
use crate::plan::{Edit, Handle, Line};

pub use crate::overlay::{Menu, Subject};

const COLUMN_WIDTH: f32 = 236.0;

/// An item that cannot be chosen now is greyed out, so that the others keep their places.
type Item = (&'static str, Command, bool);

fn item(label: &'static str, command: Command) -> Item {
    (label, command, true)
}

fn order(label: &'static str, request: Request) -> Item {
    item(label, Command::Order(request))
}

fn edit(label: &'static str, edit: Edit) -> Item {
    item(label, Command::Edit(edit))
}

fn boat_items() -> Vec<Vec<Item>> {
    let mode = |label, mode| order(label, Request::Enter(mode));
    vec![
        vec![
            mode("Idle", Mode::Idle),
            mode("Manual", Mode::Manual),
            mode("Heading", Mode::Heading),
            mode("Go to waypoint 1", Mode::GoToFirst),
            mode("Path following", Mode::Path),
            mode("Play mission", Mode::Play),
        ],
        vec![
            item("Stop all boats", Command::StopAll),
            mode("Keep station", Mode::Hold),
            mode("Back home", Mode::Home),
            mode("GREX", Mode::Grex),
            order("Send mission", Request::SendMission),
            order("Reset nodes", Request::Reset),
        ],
    ]
}

fn map_items(console: &Console, place: Point) -> Vec<Vec<Item>> {
    let general = vec![
        ("Stop all boats", Command::StopAll, !console.boats.is_empty()),
        item("Show everything", Command::Fit),
        item("Background…", Command::Pick(Purpose::Background)),
        ("Plain grid", Command::ClearBackground, console.background.is_some()),
        item("Replay a log…", Command::Pick(Purpose::Replay)),
        item("Clear tracks", Command::ClearTracks),
        item("Full screen", Command::FullScreen),
        item("Help", Command::Help),
        item("Quit", Command::Quit),
    ];
    let Some(plan) = console.boats.get(console.focus).map(|boat| &boat.plan) else {
        return vec![general];
    };
    let has_route = !plan.document().waypoints.is_empty();
    let mission = vec![
        edit("Add waypoint here", Edit::Append(vec![place])),
        item("Add waypoints", Command::Draw(Drawing::Waypoints)),
        item("Survey an area", Command::Draw(Drawing::Survey)),
        item("Draw the fence", Command::Draw(Drawing::Fence)),
        item("Draw an obstacle", Command::Draw(Drawing::Obstacle)),
        ("Delete the route", Command::Edit(Edit::Remove(Line::Route)), has_route),
        ("Undo", Command::Undo, plan.can_undo()),
        ("Redo", Command::Redo, plan.can_redo()),
        item("Load mission…", Command::Pick(Purpose::Load)),
        ("Save mission…", Command::Pick(Purpose::Save), !plan.is_empty()),
        ("Send mission", Command::Order(Request::SendMission), !plan.is_empty()),
    ];
    vec![mission, general]
}

fn line_items(line: Line) -> Vec<Item> {
    match line {
        Line::Route => vec![
            edit("Reverse the route", Edit::Reverse),
            edit("Delete the route", Edit::Remove(line)),
        ],
        Line::Fence => vec![edit("Delete the fence", Edit::Remove(line))],
        Line::Obstacle(_) => vec![edit("Delete the obstacle", Edit::Remove(line))],
    }
}

fn contents(console: &Console, Menu { subject, place, .. }: Menu) -> (String, Vec<Vec<Item>>) {
    let boat = console.boats.get(console.focus);
    let name = boat.map_or("", |boat| &boat.profile.name);
    let with_position = |what: &str, point: Point| {
        let (lat, lon) = point.degrees();
        format!(
            "{what}{}{lat:.6}, {lon:.6}",
            if matches!(subject, Subject::Map) { "   " } else { "\n" }
        )
    };
    match subject {
        Subject::Boat => (name.to_owned(), boat_items()),
        Subject::Map => (with_position(name, place), map_items(console, place)),
        Subject::Leg(handle) => {
            let label = if handle.line == Line::Route {
                "Insert waypoint here"
            } else {
                "Insert corner here"
            };
            let insert = vec![edit(label, Edit::Insert(handle, place))];
            (with_position(name, place), vec![[insert, line_items(handle.line)].concat()])
        }
        Subject::Point(handle @ Handle { line, index }) => {
            let points = boat
                .and_then(|boat| Line::all(boat.plan.document()).find(|&(other, _)| other == line));
            let point = points.and_then(|(_, points)| points.get(index).copied()).unwrap_or(place);
            let (noun, own) = if line == Line::Route {
                let follow = order("Follow path from here", Request::FollowFrom(index as u16));
                ("waypoint", vec![edit("Delete waypoint", Edit::Delete(handle)), follow])
            } else {
                ("corner", vec![edit("Delete corner", Edit::Delete(handle))])
            };
            let title = with_position(&format!("{name}, {noun} {}", index + 1), point);
            (title, vec![[own, line_items(line)].concat()])
        }
    }
}

/// The digits and the arrows, for a finger. These leave the menu open.
fn trims(ui: &mut Ui) -> Option<Command> {
    let mut chosen = None;
    let mut add = |ui: &mut Ui, button: Button<'_>, in_row: f32, trim| {
        if ui.add_sized([(2.0 * COLUMN_WIDTH + 4.0) / in_row - 2.0, TOUCH_TARGET], button).clicked()
        {
            chosen = Some(Command::Order(Request::Trim(trim, Side::Both)));
        }
    };
    ui.horizontal(|ui| {
        ui.label("Speed, keys ");
        ui.label(RichText::new("0-8").color(theme::ACCENT));
    });
    ui.horizontal(|ui| {
        for percent in (0..=80).step_by(10) {
            add(ui, Button::new(format!("{percent}%")), 9.0, Trim::Speed(percent));
        }
    });
    ui.horizontal(|ui| {
        for (label, key, trim) in [
            ("Port", "←", Trim::Turn(-1)),
            ("Slower", "↓", Trim::Faster(-1)),
            ("Faster", "↑", Trim::Faster(1)),
            ("Stbd", "→", Trim::Turn(1)),
        ] {
            add(ui, Button::new(label).shortcut_text(key), 4.0, trim);
        }
    });
    chosen
}

pub fn show(console: &mut Console, context: &Context) {
    let Some(Overlay::Menu(menu)) = console.overlay else { return };
    let ((title, columns), mut chosen) = (contents(console, menu), None);
    // Each shape of menu has a name of its own, by which its size is remembered.
    let id =
        Id::new(("menu", std::mem::discriminant(&menu.subject), columns[0].len(), columns.len()));
    // It opens beside the finger, where a second tap by mistake chooses nothing.
    let fits =
        menu.at.x + columns.len() as f32 * COLUMN_WIDTH + 30.0 < context.content_rect().right();
    let (pivot, aside) = if fits { (Align2::LEFT_TOP, 6.0) } else { (Align2::RIGHT_TOP, -6.0) };
    let area = Area::new(id).order(Order::Foreground).pivot(pivot);
    area.fixed_pos(menu.at + vec2(aside, 0.0)).show(context, |ui| {
        theme::card().show(ui, |ui| {
            ui.spacing_mut().item_spacing = vec2(2.0, 2.0);
            ui.add(egui::Label::new(RichText::new(title).color(theme::FAINT_INK)).extend());
            ui.add_space(2.0);
            ui.horizontal_top(|ui| {
                for column in columns {
                    ui.vertical(|ui| {
                        ui.set_width(COLUMN_WIDTH);
                        for (label, command, is_enabled) in column {
                            let button = Button::new(label)
                                .shortcut_text(keys::name(&command))
                                .min_size(vec2(COLUMN_WIDTH, TOUCH_TARGET));
                            if ui.add_enabled(is_enabled, button).clicked() {
                                chosen = Some(command);
                            }
                        }
                    });
                }
            });
            if matches!(menu.subject, Subject::Boat) {
                chosen = trims(ui).or(chosen.take());
            }
        });
    });
    chosen.into_iter().for_each(|command| console.run(command));
}
