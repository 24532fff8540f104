//! The state of the menu or dialog that is open. `ui` draws it.

mod menu;
mod picker;

pub use menu::{Menu, Subject};
pub use picker::Picker;

/// What lies on top of the map.
pub enum Overlay {
    Menu(Menu),
    /// The card for the step of the waypoint with this index.
    Step(usize),
    Picker(Picker),
    Help,
    Quit,
}

impl Overlay {
    /// Whether it is about one boat and one state of its mission, and must close when they change.
    pub fn is_menu(&self) -> bool {
        matches!(self, Self::Menu(_) | Self::Step(_))
    }
}
