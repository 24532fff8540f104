//! Reads mission files. The format is told by the content, and each has a file here.

mod decode;
mod geojson;
mod gpx;
mod json;

use std::path::Path;

use vehicle_builder::support::{Error, Place, Result, Text, files};
use vehicle_link::{MAX_FENCE, MAX_WAYPOINTS, Mission};
use vehicle_wire::geo::Point;

pub const MAX_BYTES: u64 = 8 << 20;
/// How deep elements, or arrays and objects, may lie inside each other.
pub const MAX_DEPTH: usize = 32;

/// A mission, and what its user should be told about how the file was taken.
#[derive(Debug)]
pub struct Reading {
    pub mission: Mission,
    pub notes: Vec<String>,
}

/// What a format's reader has found.
#[derive(Default)]
struct Draft {
    waypoints: Vec<Point>,
    fence: Vec<Point>,
    notes: Vec<String>,
}

impl Draft {
    fn add_waypoint(&mut self, point: Point, place: impl FnOnce() -> Place) -> Result<()> {
        if self.waypoints.len() == MAX_WAYPOINTS {
            let error = place().error(format!(
                "a mission has at most {MAX_WAYPOINTS} waypoints, and this is one more"
            ));
            return Err(error.note("simplify the line, or split it into several missions"));
        }
        self.waypoints.push(point);
        Ok(())
    }

    /// Takes a ring, which may or may not end with its first corner.
    fn set_fence(&mut self, mut ring: Vec<Point>, place: impl FnOnce() -> Place) -> Result<()> {
        ring.dedup();
        if ring.first() == ring.last() {
            ring.pop();
        }
        if !(3..=MAX_FENCE).contains(&ring.len()) {
            return Err(place().error(format!(
                "a fence has 3 to {MAX_FENCE} corners, and this has {}",
                ring.len()
            )));
        }
        self.fence = ring;
        Ok(())
    }
}

fn position(lat: f64, lon: f64, place: impl FnOnce() -> Place) -> Result<Point> {
    Point::from_degrees(lat, lon).ok_or_else(|| {
        place()
            .error(format!("latitude {lat} and longitude {lon} are no position in degrees"))
            .note("if they are metres of a projection, export the file again in WGS 84 (EPSG:4326)")
    })
}

pub fn read(path: &Path) -> Result<Reading> {
    parse(path, &files::read_limited(path, MAX_BYTES)?)
}

/// `path` only names the file in messages.
pub fn parse(path: &Path, bytes: &[u8]) -> Result<Reading> {
    let mut draft = Draft::default();
    let text = Text::new(path, Path::new(""), decode::decode(bytes, &mut draft.notes));
    let start = text.content.len() - text.content.trim_start().len();
    match text.content[start..].chars().next() {
        Some('<') => gpx::read(&text, start, &mut draft)?,
        Some('{' | '[') => geojson::read(&text, &mut draft)?,
        Some(_) => return Err(Error::new(format!("{} is neither GPX nor GeoJSON", text.name))),
        None => return Err(Error::new(format!("{} is empty", text.name))),
    }
    let mission =
        Mission::new(&draft.waypoints, &draft.fence).filter(|it| !it.waypoints().is_empty());
    Ok(Reading {
        mission: mission.ok_or_else(|| Error::new(format!("{} has no waypoints", text.name)))?,
        notes: draft.notes.iter().map(|note| format!("{}: {note}", text.name)).collect(),
    })
}
