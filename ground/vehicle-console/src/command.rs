//! Everything that a key or a menu can ask for.

use vehicle_link::Step;

use crate::control::Request;
use crate::plan::Edit;

/// What a file is wanted for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Purpose {
    Load,
    Save,
    Background,
    Replay,
}

/// What taps on the map are drawing.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Drawing {
    Waypoints,
    Fence,
    Obstacle,
    Survey,
}

/// Orders and edits go to the boat that has the focus.
#[derive(Debug, Clone, PartialEq)]
pub enum Command {
    Order(Request),
    StopAll,
    NextBoat,
    PreviousBoat,
    Edit(Edit),
    Draw(Drawing),
    Undo,
    Redo,
    Pick(Purpose),
    ZoomIn,
    ZoomOut,
    Fit,
    ClearTracks,
    ClearBackground,
    Help,
    FullScreen,
    /// Finishes what is being drawn or asked.
    Confirm,
    /// Closes whatever lies on top.
    Cancel,
    Quit,
}

/// What [`Command`] cannot take in, since programs may match all its variants. These too go to the
/// boat that has the focus.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Action {
    /// Goes on with the mission that the boat holds.
    Resume,
    /// Stops the boat, and makes its position its home.
    SetHome,
    /// Opens the card for the step of the waypoint with this index.
    OpenStep(usize),
    SetStep(usize, Step),
    /// Gives every later leg the speed of the one to this waypoint.
    SpreadSpeed(usize),
    /// Whether the mission ends with a return home.
    ReturnHome(bool),
}
