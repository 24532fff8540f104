//! Pop-up menus. Each item shows its key.

use egui::{Align2, Area, Button, Context, Id, Order, RichText, Ui, vec2};
use vehicle_link::Mode;
use vehicle_wire::geo::Point;

use super::theme::{self, TOUCH_TARGET};
use crate::command::{Action, Command, Drawing, Purpose};
use crate::console::Console;
use crate::control::request::Trim;
use crate::control::{Request, Side};
use crate::keys;
use crate::overlay::Overlay;
use crate::plan::{Edit, Handle, Line};

pub use crate::overlay::{Menu, Subject};

const COLUMN_WIDTH: f32 = 236.0;

enum Choice {
    Command(Command),
    Action(Action),
}

impl Choice {
    fn key(&self) -> String {
        match self {
            Self::Command(command) => keys::name(command),
            Self::Action(Action::Resume) => keys::RESUME.name().to_owned(),
            Self::Action(_) => String::new(),
        }
    }
}

/// An item that cannot be chosen now is greyed out, so that the others keep their places.
type Item = (&'static str, Choice, bool);

fn item(label: &'static str, command: Command) -> Item {
    item_if(label, command, true)
}

fn item_if(label: &'static str, command: Command, is_enabled: bool) -> Item {
    (label, Choice::Command(command), is_enabled)
}

fn action(label: &'static str, action: Action) -> Item {
    (label, Choice::Action(action), true)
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
            action("Resume its mission", Action::Resume),
        ],
        vec![
            item("Stop all boats", Command::StopAll),
            mode("Keep station", Mode::Hold),
            mode("Back home", Mode::Home),
            mode("GREX", Mode::Grex),
            order("Send mission", Request::SendMission),
            order("Reset nodes", Request::Reset),
            action("Stop, make this home", Action::SetHome),
        ],
    ]
}

fn map_items(console: &Console, place: Point) -> Vec<Vec<Item>> {
    let general = vec![
        item_if("Stop all boats", Command::StopAll, !console.boats.is_empty()),
        item("Show everything", Command::Fit),
        item("Background…", Command::Pick(Purpose::Background)),
        item_if("Plain grid", Command::ClearBackground, console.background.is_some()),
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
        item_if("Delete the route", Command::Edit(Edit::Remove(Line::Route)), has_route),
        item_if("Undo", Command::Undo, plan.can_undo()),
        item_if("Redo", Command::Redo, plan.can_redo()),
        item("Load mission…", Command::Pick(Purpose::Load)),
        item_if("Save mission…", Command::Pick(Purpose::Save), !plan.is_empty()),
        item_if("Send mission", Command::Order(Request::SendMission), !plan.is_empty()),
    ];
    vec![mission, general]
}

fn line_items(line: Line, returns_home: bool) -> Vec<Item> {
    match line {
        Line::Route => vec![
            edit("Reverse the route", Edit::Reverse),
            action(
                if returns_home { "End at the last waypoint" } else { "Return home at the end" },
                Action::ReturnHome(!returns_home),
            ),
            edit("Delete the route", Edit::Remove(line)),
        ],
        Line::Fence => vec![edit("Delete the fence", Edit::Remove(line))],
        Line::Obstacle(_) => vec![edit("Delete the obstacle", Edit::Remove(line))],
    }
}

fn contents(console: &Console, Menu { subject, place, .. }: Menu) -> (String, Vec<Vec<Item>>) {
    let boat = console.boats.get(console.focus);
    let name = boat.map_or("", |boat| &boat.profile.name);
    let returns_home = boat.is_some_and(|boat| boat.plan.program().returns_home);
    let open_step = |index| action("Speed, arc, wait, repeat…", Action::OpenStep(index));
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
            let mut items = vec![edit(label, Edit::Insert(handle, place))];
            items.extend((handle.line == Line::Route).then(|| open_step(handle.index)));
            items.extend(line_items(handle.line, returns_home));
            (with_position(name, place), vec![items])
        }
        Subject::Point(handle @ Handle { line, index }) => {
            let points = boat
                .and_then(|boat| Line::all(boat.plan.document()).find(|&(other, _)| other == line));
            let point = points.and_then(|(_, points)| points.get(index).copied()).unwrap_or(place);
            let (noun, mut items) = if line == Line::Route {
                let follow = order("Follow path from here", Request::FollowFrom(index as u16));
                (
                    "waypoint",
                    vec![edit("Delete waypoint", Edit::Delete(handle)), follow, open_step(index)],
                )
            } else {
                ("corner", vec![edit("Delete corner", Edit::Delete(handle))])
            };
            let title = with_position(&format!("{name}, {noun} {}", index + 1), point);
            items.extend(line_items(line, returns_home));
            (title, vec![items])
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
                        for (label, choice, is_enabled) in column {
                            let button = Button::new(label)
                                .shortcut_text(choice.key())
                                .min_size(vec2(COLUMN_WIDTH, TOUCH_TARGET));
                            if ui.add_enabled(is_enabled, button).clicked() {
                                chosen = Some(choice);
                            }
                        }
                    });
                }
            });
            if matches!(menu.subject, Subject::Boat) {
                chosen = trims(ui).map(Choice::Command).or(chosen.take());
            }
        });
    });
    match chosen {
        Some(Choice::Command(command)) => console.run(command),
        Some(Choice::Action(action)) => console.act(action),
        None => {}
    }
}
