//! Commands the boats. Nothing here waits for the window, so a link outlives any dialog.

pub mod helm;
mod radio;
pub mod route;
mod station;

pub use helm::{Request, Side};
pub use radio::Radio;
pub use station::{News, State, Station};
