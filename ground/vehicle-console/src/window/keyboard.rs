//! From the desktop's key events to strokes.

use egui::{Key, Modifiers};
use winit::event::KeyEvent;
use winit::keyboard::{self, ModifiersState, PhysicalKey};

use crate::keys::Stroke;

/// Goes by what the layout types, so that a sign on a digit's key never sets a speed.
fn key(event: &KeyEvent) -> Option<Key> {
    match (&event.logical_key, event.physical_key) {
        (keyboard::Key::Named(name), _) => Key::from_name(&format!("{name:?}")),
        (keyboard::Key::Character(text), _) if text.is_ascii() => Key::from_name(text),
        // In a layout with no Latin letters, the letters are where the keys' caps have them.
        (keyboard::Key::Character(_), PhysicalKey::Code(code)) => {
            Key::from_name(format!("{code:?}").strip_prefix("Key")?)
        }
        _ => None,
    }
}

pub fn stroke(event: &KeyEvent, held: ModifiersState) -> Option<Stroke> {
    let modifiers = Modifiers {
        alt: held.alt_key(),
        ctrl: held.control_key(),
        shift: held.shift_key(),
        ..Modifiers::NONE
    };
    // What is pressed with the logo key is the desktop's.
    let key = key(event).filter(|_| event.state.is_pressed() && !held.super_key())?;
    Some(Stroke { key, modifiers, is_repeat: event.repeat })
}
