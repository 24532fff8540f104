//! What a format's reader has found so far, and the limits that all formats share.

use std::path::Path;

use vehicle_link::{MAX_FENCE, MAX_WAYPOINTS};
use vehicle_support::{Error, Place, Result};
use vehicle_wire::geo::Point;

use super::{Document, MAX_OBSTACLE_CORNERS, Program, Reading, assemble, hazards};
use crate::words::count;

/// Places are passed as closures, since finding one can mean reading the file again.
#[derive(Default)]
pub struct Draft {
    pub name: Option<String>,
    pub notes: Vec<String>,
    pub program: Program,
    document: Document,
    obstacle_corners: usize,
}

impl Draft {
    pub fn waypoints(&self) -> &[Point] {
        &self.document.waypoints
    }

    pub fn add_waypoint(&mut self, point: Point, place: impl FnOnce() -> Place) -> Result<()> {
        if self.waypoints().len() == MAX_WAYPOINTS {
            let error = place().error(format!(
                "a mission has at most {MAX_WAYPOINTS} waypoints, and this is one more"
            ));
            return Err(error.note("simplify the line, or split it into several missions"));
        }
        self.document.waypoints.push(point);
        Ok(())
    }

    /// To pass over a second fence would let the boat go where it was meant not to.
    pub fn set_fence(&mut self, ring: Vec<Point>, place: impl FnOnce() -> Place) -> Result<()> {
        let ring = corners(ring);
        if !self.document.fence.is_empty() {
            return Err(place().error("a mission has one fence, and this is a second polygon"));
        } else if !(3..=MAX_FENCE).contains(&ring.len()) {
            return Err(place().error(format!(
                "a fence has 3 to {MAX_FENCE} corners, and this has {}",
                ring.len()
            )));
        }
        self.document.fence = ring;
        Ok(())
    }

    pub fn add_obstacle(&mut self, ring: Vec<Point>, place: impl FnOnce() -> Place) -> Result<()> {
        let ring = corners(ring);
        self.obstacle_corners += ring.len();
        if ring.len() < 3 {
            return Err(place().error(format!(
                "an obstacle has at least 3 corners, and this has {}",
                ring.len()
            )));
        } else if self.obstacle_corners > MAX_OBSTACLE_CORNERS {
            return Err(place().error(format!(
                "obstacles have at most {MAX_OBSTACLE_CORNERS} corners in all, and this one brings \
                 them to {}",
                self.obstacle_corners
            )));
        }
        self.document.obstacles.push(ring);
        Ok(())
    }

    pub fn note_once(&mut self, note: &str) {
        if !self.notes.iter().any(|other| other == note) {
            self.notes.push(note.to_owned());
        }
    }

    /// Tells what is lost where the route is the first of a file's lines, or else its points.
    pub fn note_choice(&mut self, lines: usize, points: usize) {
        if lines > 1 {
            self.notes.push(format!("there are {lines} lines, and only the first is used"));
        }
        if lines > 0 && points > 0 {
            self.notes
                .push(format!("the line is used, which leaves out {}", count(points, "point")));
        }
    }

    pub fn finish(self, path: &Path) -> Result<Reading> {
        let Self { name, mut notes, program, mut document, .. } = self;
        let file = path.display();
        let mission = assemble(&document, &program);
        let Some((mission, losses)) = mission.filter(|_| document != Document::default()) else {
            return Err(notes
                .iter()
                .fold(Error::new(format!("{file} has no waypoints")), Error::note));
        };
        document.name = name.unwrap_or_else(|| stem(path));

        if document.waypoints.is_empty() {
            notes.push("there are no waypoints".to_owned());
        }
        notes.extend(losses);
        let is_outside = |point: &&Point| !point.is_inside(&document.fence);
        let outside = document.waypoints.iter().filter(is_outside).count();
        if outside > 0 && !document.fence.is_empty() {
            notes.push(format!("the fence has {} outside it", count(outside, "waypoint")));
        }
        notes.extend(hazards(&mission, &[], 0.0));
        let notes = notes.iter().map(|note| format!("{file}: {note}")).collect();
        Ok(Reading { mission, document, notes })
    }
}

/// What a mission is called if its file does not say.
pub fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// The corners of a ring, which may or may not end with its first.
pub fn corners(mut ring: Vec<Point>) -> Vec<Point> {
    ring.dedup();
    if ring.len() > 1 && ring.first() == ring.last() {
        ring.pop();
    }
    ring
}

/// Some of a user's text for a message: short, and with nothing that a terminal would obey.
pub fn quoted(text: &str) -> String {
    let start: String = text.chars().take(60).collect();
    format!("{start:?}{}", if start.len() < text.len() { "..." } else { "" })
}

/// Whether a polygon with this name or role is one to stay out of.
pub fn marks_obstacle(label: &str) -> bool {
    let words: String = label.chars().take(20).filter(char::is_ascii_alphanumeric).collect();
    let words = words.to_ascii_lowercase();
    ["obstacle", "exclusion", "keepout"].iter().any(|mark| words.starts_with(mark))
}
