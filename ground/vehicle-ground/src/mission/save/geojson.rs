//! GeoJSON, which holds all of a mission. A position has a line to itself, for the sake of diffs.

use serde_json::Value;
use vehicle_wire::decimal::Scaled;
use vehicle_wire::geo::Point;

use crate::mission::geojson::FORMAT_KEY;
use crate::mission::{Document, FORMAT};

fn position(point: &Point) -> String {
    format!("[{}, {}]", Scaled(point.lon.into(), 7), Scaled(point.lat.into(), 7))
}

fn positions<'a>(points: impl Iterator<Item = &'a Point>) -> String {
    let lines: Vec<_> = points.map(|point| format!("        {}", position(point))).collect();
    format!("[\n{}\n      ]", lines.join(",\n"))
}

fn feature(role: &str, kind: &str, coordinates: &str) -> String {
    format!(
        r#"    {{
      "type": "Feature",
      "properties": {{ "role": "{role}" }},
      "geometry": {{ "type": "{kind}", "coordinates": {coordinates} }}
    }}"#
    )
}

/// The corners keep their order, whichever way it turns, since a mission's identifier hashes it.
fn polygon(role: &str, corners: &[Point]) -> String {
    feature(role, "Polygon", &format!("[{}]", positions(corners.iter().chain(corners.first()))))
}

pub fn write(document: &Document) -> String {
    let route = match &document.waypoints[..] {
        [] => None,
        // A LineString needs two positions.
        [only] => Some(feature("route", "Point", &position(only))),
        line => Some(feature("route", "LineString", &positions(line.iter()))),
    };
    let fence = (!document.fence.is_empty()).then(|| polygon("fence", &document.fence));
    let obstacles = document.obstacles.iter().map(|corners| polygon("obstacle", corners));
    let features: Vec<_> = route.into_iter().chain(fence).chain(obstacles).collect();
    format!(
        r#"{{
  "type": "FeatureCollection",
  "{FORMAT_KEY}": {FORMAT},
  "name": {},
  "features": [
{}
  ]
}}
"#,
        Value::from(document.name.as_str()),
        features.join(",\n")
    )
}
