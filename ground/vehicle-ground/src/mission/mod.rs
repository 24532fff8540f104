//! Reads and saves mission files. A file's format is told by its content, and each has a file here.

mod decode;
mod draft;
mod geojson;
mod gpx;
mod json;
mod save;

use std::path::Path;

use vehicle_builder::support::{Error, Result, Text, files};
use vehicle_link::Mission;
use vehicle_wire::geo::Point;

use draft::Draft;
pub use save::save;

pub const MAX_BYTES: u64 = 8 << 20;
/// How deep elements, or arrays and objects, may lie inside each other.
pub const MAX_DEPTH: usize = 32;
/// The corners of all obstacles together.
pub const MAX_OBSTACLE_CORNERS: usize = 20_000;
/// The version of the GeoJSON that [`save()`] writes, and the newest that is read.
pub const FORMAT: u32 = 1;

/// All that a mission file holds. No polygon repeats its first corner at its end.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Document {
    pub name: String,
    pub waypoints: Vec<Point>,
    pub fence: Vec<Point>,
    /// Polygons that are only drawn. The boat is not sent them.
    pub obstacles: Vec<Vec<Point>>,
}

/// A mission, and what its user should be told about how the file was taken.
#[derive(Debug)]
pub struct Reading {
    /// What a boat is sent. It has no waypoints if the file holds only a fence or obstacles.
    pub mission: Mission,
    pub document: Document,
    pub notes: Vec<String>,
}

pub fn read(path: &Path) -> Result<Reading> {
    parse(path, &files::read_limited(path, MAX_BYTES)?)
}

/// `path` only names the file in messages, and a mission that has no name of its own.
pub fn parse(path: &Path, bytes: &[u8]) -> Result<Reading> {
    let mut draft = Draft::default();
    let text = Text::new(path, Path::new(""), decode::decode(bytes, &mut draft.notes));
    let start = text.content.len() - text.content.trim_start().len();
    match text.content[start..].chars().next() {
        Some('<') => gpx::read(&text, start, &mut draft)?,
        Some('{' | '[') => geojson::read(&text, &json::Json::parse(&text)?, &mut draft)?,
        Some(_) => return Err(Error::new(format!("{} is neither GPX nor GeoJSON", text.name))),
        None => return Err(Error::new(format!("{} is empty", text.name))),
    }
    draft.finish(path)
}
