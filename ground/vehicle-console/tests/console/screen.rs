//! The whole console but its window. Taps find their targets by the text that is drawn.

use std::net::UdpSocket;
use std::path::PathBuf;

use egui::epaint::ClippedShape;
use egui::{Context, Event, Modifiers, PointerButton, Pos2, RawInput, Rect, Shape, pos2, vec2};
use tempfile::TempDir;
use vehicle_console::console::Console;
use vehicle_console::control::{Radio, Station};
use vehicle_console::plan::drafts::Drafts;
use vehicle_console::profile::Profile;
use vehicle_ground::mission::Document;

use crate::common::{vehicle, wait_until};
use crate::sea::{KEY, stroke};

pub struct Screen {
    pub console: Console,
    pub context: Context,
    pub shapes: Vec<ClippedShape>,
    pub folder: TempDir,
    /// They answer only if a test does it for them.
    pub boats: Vec<UdpSocket>,
}

impl Screen {
    pub fn of(count: usize, folder: TempDir) -> Self {
        let profile = Profile::of(&vehicle("delfimx"), 0).unwrap();
        let boats: Vec<_> = (0..count).map(|_| UdpSocket::bind("127.0.0.1:0").unwrap()).collect();
        let stations = boats.iter().enumerate().map(|(rank, socket)| {
            let profile = Profile { name: format!("boat{rank}"), ..profile.clone() };
            (socket.local_addr().unwrap(), Station::new(profile, vec![KEY]))
        });
        let mut console = Console::new(Radio::start(stations.collect()).unwrap());
        console.keep_drafts(Drafts(folder.path().join("drafts")));
        console.folder = folder.path().to_owned();
        let context = Context::default();
        vehicle_console::ui::theme::install(&context);
        let mut screen = Self { console, context, shapes: Vec::new(), folder, boats };
        screen.frame(Vec::new());
        screen
    }

    pub fn new() -> Self {
        Self::of(1, tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn document(&self) -> Document {
        self.console.boats[0].plan.document().clone()
    }

    /// Takes the events, and lets the screen settle.
    pub fn frame(&mut self, mut events: Vec<Event>) {
        for _ in 0..3 {
            let screen_rect = Some(Rect::from_min_size(Pos2::ZERO, vec2(1024.0, 600.0)));
            let input = RawInput {
                screen_rect,
                events: std::mem::take(&mut events),
                ..RawInput::default()
            };
            self.shapes = self.context.run(input, |context| self.console.frame(context)).shapes;
        }
    }

    pub fn press(&mut self, name: &str) {
        assert!(self.console.press(stroke(name)));
        self.frame(Vec::new());
    }

    pub fn drag(&mut self, from: Pos2, to: Pos2) {
        let button = |pos, pressed| Event::PointerButton {
            pos,
            pressed,
            button: PointerButton::Primary,
            modifiers: Modifiers::NONE,
        };
        self.frame(vec![Event::PointerMoved(from), button(from, true)]);
        self.frame(vec![Event::PointerMoved(to)]);
        // A finger leaves no pointer behind.
        self.frame(vec![button(to, false), Event::PointerGone]);
    }

    pub fn tap(&mut self, x: f32, y: f32) {
        self.drag(pos2(x, y), pos2(x, y));
    }

    fn texts(&self) -> impl DoubleEndedIterator<Item = (&str, Rect)> {
        self.shapes.iter().filter_map(|it| match &it.shape {
            Shape::Text(text) => Some((text.galley.text(), text.visual_bounding_rect())),
            _ => None,
        })
    }

    pub fn text(&self) -> String {
        self.texts().map(|it| it.0).collect::<Vec<_>>().join("\n")
    }

    #[track_caller]
    pub fn choose(&mut self, label: &str) {
        let found = self.texts().rfind(|it| it.0 == label);
        let (_, rect) = found.unwrap_or_else(|| panic!("{label:?} is not in:\n{}", self.text()));
        assert!(self.context.content_rect().contains_rect(rect), "{label:?} is off the screen");
        self.tap(rect.center().x, rect.center().y);
    }

    /// Chooses from the menu of an empty part of the map.
    #[track_caller]
    pub fn menu(&mut self, label: &str) {
        self.tap(1000.0, 120.0);
        self.choose(label);
    }

    #[track_caller]
    pub fn wait_for(&mut self, part: &str) {
        wait_until(&format!("the screen shows {part:?}"), || {
            self.frame(Vec::new());
            self.text().contains(part)
        });
    }
}
