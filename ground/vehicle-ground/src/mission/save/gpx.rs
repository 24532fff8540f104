//! GPX 1.1 with one route, which is what chart plotters follow.

use vehicle_wire::decimal::Scaled;
use vehicle_wire::geo::{PER_DEGREE, Point};

use crate::mission::Document;
use crate::words::count;

/// Whether XML has any way to write this character.
fn is_allowed(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}

fn route_point((index, point): (usize, &Point)) -> String {
    // GPX has the date line at -180 only.
    let lon = if point.lon == 180 * PER_DEGREE { -point.lon } else { point.lon };
    let [lat, lon] = [point.lat, lon].map(|it| Scaled(it.into(), 7));
    format!("    <rtept lat=\"{lat}\" lon=\"{lon}\"><name>WP{:03}</name></rtept>\n", index + 1)
}

pub fn write(document: &Document, notes: &mut Vec<String>) -> String {
    if !document.fence.is_empty() {
        notes.push("GPX holds no polygons, which leaves out the fence".to_owned());
    }
    if !document.obstacles.is_empty() {
        let obstacles = count(document.obstacles.len(), "obstacle");
        notes.push(format!("GPX holds no polygons, which leaves out {obstacles}"));
    }
    let name: String = document.name.chars().filter(|&c| is_allowed(c)).collect();
    if name != document.name {
        notes.push("GPX cannot hold the name's control characters".to_owned());
    }
    let escapes = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('\r', "&#13;")];
    let name = escapes.iter().fold(name, |name, &(c, escape)| name.replace(c, escape));
    let points: String = document.waypoints.iter().enumerate().map(route_point).collect();
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" creator="vehicle-ground" xmlns="http://www.topografix.com/GPX/1/1">
  <rte>
    <name>{name}</name>
{points}  </rte>
</gpx>
"#
    )
}
