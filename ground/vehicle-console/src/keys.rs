//! The keys. Menus and the help take their names from here.

use egui::{Key, Modifiers};
use vehicle_link::Mode;

use crate::command::{Action, Command, Drawing, Purpose};
use crate::control::request::Trim;
use crate::control::{Request, Side};

#[derive(Debug, Clone, Copy)]
pub struct Stroke {
    pub key: Key,
    pub modifiers: Modifiers,
    /// The key is being held down.
    pub is_repeat: bool,
}

/// Stops all boats even while a file's name is being typed, when Space is only a space.
pub const STOP_WHILE_TYPING: Key = Key::F12;

/// For [`Action::Resume`]: carry on.
pub const RESUME: Key = Key::C;

const fn enter(mode: Mode) -> Command {
    Command::Order(Request::Enter(mode))
}

/// With neither Ctrl nor Alt.
const PLAIN: &[(Key, Command)] = &[
    (Key::Space, Command::StopAll),
    (Key::Tab, Command::NextBoat),
    (Key::I, enter(Mode::Idle)),
    (Key::M, enter(Mode::Manual)),
    (Key::H, enter(Mode::Heading)),
    (Key::G, enter(Mode::GoToFirst)),
    (Key::P, enter(Mode::Path)),
    (Key::Y, enter(Mode::Play)),
    (Key::X, enter(Mode::Grex)),
    (Key::K, enter(Mode::Hold)),
    (Key::B, enter(Mode::Home)),
    (Key::R, Command::Order(Request::Reset)),
    (Key::S, Command::Order(Request::SendMission)),
    (Key::W, Command::Draw(Drawing::Waypoints)),
    (Key::F, Command::Fit),
    (Key::Plus, Command::ZoomIn),
    (Key::Equals, Command::ZoomIn),
    (Key::Minus, Command::ZoomOut),
    (Key::F1, Command::Help),
    (Key::Questionmark, Command::Help),
    (Key::F11, Command::FullScreen),
    (Key::Enter, Command::Confirm),
    (Key::Escape, Command::Cancel),
];

const WITH_CTRL: &[(Key, Command)] = &[
    (Key::Z, Command::Undo),
    (Key::O, Command::Pick(Purpose::Load)),
    (Key::S, Command::Pick(Purpose::Save)),
    (Key::Q, Command::Quit),
];

/// 9 is left out, because it lies next to 0.
const DIGITS: [Key; 9] = {
    use Key::{Num0, Num1, Num2, Num3, Num4, Num5, Num6, Num7, Num8};
    [Num0, Num1, Num2, Num3, Num4, Num5, Num6, Num7, Num8]
};

fn trim(key: Key) -> Option<Trim> {
    match key {
        Key::ArrowUp => Some(Trim::Faster(1)),
        Key::ArrowDown => Some(Trim::Faster(-1)),
        Key::ArrowRight => Some(Trim::Turn(1)),
        Key::ArrowLeft => Some(Trim::Turn(-1)),
        _ => {
            DIGITS.iter().position(|&digit| digit == key).map(|tens| Trim::Speed(10 * tens as i16))
        }
    }
}

pub fn command(Stroke { key, modifiers, is_repeat }: Stroke) -> Option<Command> {
    let Modifiers { ctrl, alt, shift, .. } = modifiers;
    let find = |table: &[(Key, Command)]| {
        table.iter().find(|binding| binding.0 == key).map(|binding| binding.1.clone())
    };
    let command = match (trim(key), ctrl, alt) {
        (Some(trim), true, false) => Command::Order(Request::Trim(trim, Side::Port)),
        (Some(trim), false, true) => Command::Order(Request::Trim(trim, Side::Starboard)),
        (Some(trim), ..) => Command::Order(Request::Trim(trim, Side::Both)),
        // A hand that is still on a modifier must be able to stop a boat.
        _ if matches!(key, Key::Space | STOP_WHILE_TYPING) => Command::StopAll,
        _ if key == Key::I => enter(Mode::Idle),
        (None, false, false) if shift && key == Key::Tab => Command::PreviousBoat,
        (None, false, false) => find(PLAIN)?,
        (None, true, false) if shift && key == Key::Z => Command::Redo,
        (None, true, false) => find(WITH_CTRL)?,
        (None, _, true) => return None,
    };
    let may_repeat = matches!(
        command,
        Command::Order(Request::Trim(Trim::Faster(_) | Trim::Turn(_), _))
            | Command::ZoomIn
            | Command::ZoomOut
    );
    (may_repeat || !is_repeat).then_some(command)
}

pub fn action(Stroke { key, modifiers, is_repeat }: Stroke) -> Option<Action> {
    (key == RESUME && !modifiers.ctrl && !modifiers.alt && !is_repeat).then_some(Action::Resume)
}

/// The key for a command as a menu shows it, or nothing.
pub fn name(command: &Command) -> String {
    let find = |table: &[(Key, Command)]| {
        table.iter().find(|binding| binding.1 == *command).map(|binding| binding.0)
    };
    match (find(PLAIN), find(WITH_CTRL)) {
        (Some(Key::Escape), _) => "Esc".to_owned(),
        (Some(key), _) => key.name().to_owned(),
        (_, Some(key)) => format!("Ctrl+{}", key.name()),
        _ if *command == Command::Redo => "Ctrl+Shift+Z".to_owned(),
        _ => String::new(),
    }
}
