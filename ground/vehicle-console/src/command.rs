//! Everything that a key or a menu can ask for.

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
