//! What taps on the map are drawing, until it becomes part of a mission.

use vehicle_wire::geo::Point;

use crate::command::Drawing;
use crate::plan::Edit;
use crate::plan::survey::{self, Pattern};

pub struct Tool {
    pub drawing: Drawing,
    /// Waypoints go straight into the mission, and have none.
    pub corners: Vec<Point>,
    pub spacing_m: f64,
    /// `None` follows the area's longest side.
    pub bearing_deg: Option<f64>,
}

impl Tool {
    pub fn new(drawing: Drawing) -> Self {
        Self { drawing, corners: Vec::new(), spacing_m: 10.0, bearing_deg: None }
    }

    pub fn bearing_deg(&self) -> f64 {
        self.bearing_deg.unwrap_or_else(|| survey::best_bearing(&self.corners))
    }

    /// The lanes, once a survey's area has been drawn.
    pub fn pattern(&self) -> Option<Result<Pattern, String>> {
        (self.drawing == Drawing::Survey && self.corners.len() >= 3)
            .then(|| survey::pattern(&self.corners, self.spacing_m, self.bearing_deg()))
    }

    /// `from` is where the boat will come from.
    pub fn finish(&self, from: Option<Point>) -> Result<Edit, String> {
        match (self.drawing, self.pattern()) {
            (Drawing::Waypoints, _) => Ok(Edit::Append(Vec::new())),
            _ if self.corners.len() < 3 => Err("tap at least 3 corners first".to_owned()),
            (_, Some(pattern)) => Ok(Edit::Append(pattern?.entered_from(from))),
            (Drawing::Fence, _) => Ok(Edit::Fence(self.corners.clone())),
            _ => Ok(Edit::Obstacle(self.corners.clone())),
        }
    }
}
