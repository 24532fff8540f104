//! Commands the boats. Nothing here waits for the window, so a link outlives any dialog.

mod place;
mod radio;
pub mod request;
pub mod route;
mod station;

pub use radio::Radio;
pub use request::{Request, Side};
pub use station::{News, State, Station};

#[allow(deprecated)]
pub use crate::deprecated::helm;
