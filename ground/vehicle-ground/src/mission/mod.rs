//! Reads and saves mission files. A file's format is told by its content, and each has a file here.

mod angle;
mod assemble;
mod decode;
mod draft;
mod fields;
mod geojson;
mod gpx;
mod json;
mod kml;
mod kmz;
mod legs;
mod mavlink;
mod plan;
mod position;
mod program;
mod save;
mod table;
mod wpl;
mod xml;

use std::path::Path;
use std::sync::Arc;

use vehicle_link::Mission;
use vehicle_support::{Error, Result, Text, files};
use vehicle_wire::geo::Point;

pub use assemble::assemble;
use draft::{Draft, quoted};
use json::Json;
pub use legs::{hazards, line};
pub use program::Program;
pub use save::{save, save_with};
use xml::Xml;

/// The size of a file, and of the KML in a KMZ once it is unpacked.
pub const MAX_BYTES: u64 = 8 << 20;
/// How deep elements, or arrays and objects, may lie inside each other.
pub const MAX_DEPTH: usize = 32;
/// The corners of all obstacles together.
pub const MAX_OBSTACLE_CORNERS: usize = 20_000;
/// The newest version of saved GeoJSON. A mission with no [`Program`] is saved as version 1.
pub const FORMAT: u32 = 2;
const FORMATS: &str = "a mission is GeoJSON, GPX, KML, KMZ, CSV, a QGroundControl plan or QGC WPL";

/// A mission file's name and positions. No polygon repeats its first corner at its end.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Document {
    pub name: String,
    pub waypoints: Vec<Point>,
    pub fence: Vec<Point>,
    /// Polygons to stay out of. [`assemble()`] chooses those that fit aboard.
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
    if bytes.len() as u64 > MAX_BYTES {
        let (name, size) = (path.display(), bytes.len());
        return Err(Error::new(format!("{name} has {size} bytes, and the limit is {MAX_BYTES}")));
    } else if kmz::is_zip(bytes) {
        let (inner, bytes) = kmz::unpack(path, bytes, &mut draft.notes)?;
        read_xml(&decode::decode(&inner, &bytes, &mut draft.notes)?, &mut draft)?;
        return draft.finish(path);
    }
    let text = decode::decode(path, bytes, &mut draft.notes)?;
    match text.content.trim_start() {
        start if start.starts_with('<') => read_xml(&text, &mut draft)?,
        start if start.starts_with(['{', '[']) => read_json(&text, &mut draft)?,
        start if wpl::is_list(start) => wpl::read(&text, &mut draft)?,
        _ => table::read(&text, &mut draft)?,
    }
    draft.finish(path)
}

fn read_json(text: &Arc<Text>, draft: &mut Draft) -> Result<()> {
    // The notes so far are about the encoding, which may be what broke the syntax.
    let root = Json::parse(text).map_err(|error| draft.notes.iter().fold(error, Error::note))?;
    match root.get("fileType") {
        Some(_) => plan::read(text, &root, draft),
        None => geojson::read(text, &root, draft),
    }
}

fn read_xml(text: &Arc<Text>, draft: &mut Draft) -> Result<()> {
    let xml = Xml::parse(text)?;
    match xml.root().tag_name().name() {
        "gpx" => gpx::read(&xml, draft),
        // Some programs write KML without its outermost element.
        "kml" | "Document" | "Folder" | "Placemark" => kml::read(&xml, draft),
        other => {
            let message = format!("this XML is a {}, and not GPX or KML", quoted(other));
            Err(xml.place(xml.root()).error(message))
        }
    }
}
