//! The state of the menu or dialog that is open. `ui` draws it.

mod menu;
mod picker;

pub use menu::{Menu, Subject};
pub use picker::Picker;

/// What lies on top of the map.
pub enum Overlay {
    Menu(Menu),
    Picker(Picker),
    Help,
    Quit,
}
