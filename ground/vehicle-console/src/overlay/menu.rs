//! An open pop-up menu: what was tapped, and where.

use egui::Pos2;
use vehicle_wire::geo::Point;

use crate::plan::Handle;

#[derive(Clone, Copy)]
pub enum Subject {
    Map,
    /// The one that has the focus.
    Boat,
    Point(Handle),
    /// The stretch that ends at this point.
    Leg(Handle),
}

#[derive(Clone, Copy)]
pub struct Menu {
    pub subject: Subject,
    pub at: Pos2,
    pub place: Point,
}
