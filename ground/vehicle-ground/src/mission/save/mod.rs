//! Saves a mission in the format that its file's extension names.

mod geojson;
mod gpx;
mod plan;

use std::fs;
use std::io::Write;
use std::path::Path;

use vehicle_link::{MAX_FENCE, MAX_WAYPOINTS};
use vehicle_support::files::Replacement;
use vehicle_support::{Error, Result};

use super::draft::{corners, stem};
use super::{Document, MAX_BYTES, MAX_OBSTACLE_CORNERS, Program};
use crate::words::count;

/// Leaves the file with either its old content or the new, and tells what the format cannot hold.
/// What could not be read again is refused.
pub fn save(path: &Path, document: &Document) -> Result<Vec<String>> {
    save_with(document, &Program::default(), path)
}

/// As [`save()`], with speeds, waits, arcs, repeats and the return home.
pub fn save_with(document: &Document, program: &Program, path: &Path) -> Result<Vec<String>> {
    let refuse = |cause| Error::new(format!("cannot save {}: {cause}", path.display()));
    let mut notes = Vec::new();
    let document = tidy(document, &mut notes);
    check(&document).map_err(refuse)?;
    let program = program.sailable(document.waypoints.len(), &mut notes);
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let text = match extension.to_str() {
        Some("geojson" | "json") => geojson::write(&document, &program),
        Some("gpx") if document.waypoints.is_empty() => {
            return Err(refuse("GPX holds only waypoints, and there are none".to_owned()));
        }
        Some("gpx") => gpx::write(&document, &program, &mut notes),
        Some("plan") => plan::write(&document, &program, &stem(path), &mut notes),
        _ => return Err(refuse("its name must end in .geojson, .gpx or .plan".to_owned())),
    };
    if text.len() as u64 > MAX_BYTES {
        return Err(refuse(format!("it has {} bytes, and the limit is {MAX_BYTES}", text.len())));
    }

    // The new file takes the place of the one that a link points to, and its mode.
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let old = fs::metadata(&target).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return Err(refuse("it is not a regular file".to_owned()));
    } else if old.as_ref().is_some_and(|old| old.permissions().readonly()) {
        return Err(refuse("it is read-only".to_owned()));
    }
    let replacement = Replacement::prepare_with(&target, |mut file| {
        if let Some(old) = old {
            // A memory stick's file system may have no modes, which is no reason to fail.
            let _ = file.set_permissions(old.permissions());
        }
        file.write_all(text.as_bytes())
    });
    replacement?.commit()?;
    Ok(notes.iter().map(|note| format!("{}: {note}", path.display())).collect())
}

/// Leaves out the polygons that are only begun, so that the rest of the work can be saved.
fn tidy(document: &Document, notes: &mut Vec<String>) -> Document {
    let mut polygon = |ring: &Vec<_>, what: &str| {
        let ring = corners(ring.clone());
        if (1..3).contains(&ring.len()) {
            notes.push(format!("{what} with only {} is left out", count(ring.len(), "corner")));
        }
        (ring.len() >= 3).then_some(ring)
    };
    Document {
        name: document.name.clone(),
        waypoints: document.waypoints.clone(),
        fence: polygon(&document.fence, "a fence").unwrap_or_default(),
        obstacles: document.obstacles.iter().filter_map(|it| polygon(it, "an obstacle")).collect(),
    }
}

fn check(Document { waypoints, fence, obstacles, .. }: &Document) -> Result<(), String> {
    for (number, limit, what) in [
        (waypoints.len(), MAX_WAYPOINTS, "waypoints"),
        (fence.len(), MAX_FENCE, "fence corners"),
        (obstacles.iter().map(Vec::len).sum(), MAX_OBSTACLE_CORNERS, "obstacle corners"),
    ] {
        if number > limit {
            return Err(format!("the mission has {number} {what}, and the limit is {limit}"));
        }
    }
    let mut points = waypoints.iter().chain(fence).chain(obstacles.iter().flatten()).peekable();
    if points.peek().is_none() {
        return Err("the mission is empty".to_owned());
    }
    points.find(|point| !point.is_valid()).map_or(Ok(()), |point| {
        let (lat, lon) = point.degrees();
        Err(format!("latitude {lat} and longitude {lon} are no position"))
    })
}
