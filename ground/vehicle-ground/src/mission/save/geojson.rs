//! GeoJSON, which holds all of a mission. A position has a line to itself, for the sake of diffs.

use serde_json::Value;
use vehicle_wire::decimal::Scaled;
use vehicle_wire::geo::Point;

use crate::mission::fields::{FOREVER, Field};
use crate::mission::geojson::FORMAT_KEY;
use crate::mission::{Document, FORMAT, Program};

fn position(point: &Point) -> String {
    format!("[{}, {}]", Scaled(point.lon.into(), 7), Scaled(point.lat.into(), 7))
}

fn positions<'a>(points: impl Iterator<Item = &'a Point>) -> String {
    let lines: Vec<_> = points.map(|point| format!("        {}", position(point))).collect();
    format!("[\n{}\n      ]", lines.join(",\n"))
}

/// What follows the route's role: a list for each field that is used, with a value for each waypoint.
fn orders(program: &Program, waypoints: usize) -> String {
    let mut members = Vec::new();
    for field in Field::ALL {
        let value = |index| match field.written(program.step(index)) {
            Some(text) if text == FOREVER => format!("\"{text}\""),
            text => text.unwrap_or_else(|| "null".to_owned()),
        };
        let values: Vec<_> = (0..waypoints).map(value).collect();
        if values.iter().any(|value| value != "null") {
            members.push((field, format!("[{}]", values.join(", "))));
        }
    }
    members.extend(program.returns_home.then(|| (Field::ReturnHome, "true".to_owned())));
    let member = |(field, value): (Field, _)| format!(",\n        \"{}\": {value}", field.name());
    members.into_iter().map(member).collect()
}

fn feature(role: &str, orders: &str, kind: &str, coordinates: &str) -> String {
    format!(
        r#"    {{
      "type": "Feature",
      "properties": {{ "role": "{role}"{orders} }},
      "geometry": {{ "type": "{kind}", "coordinates": {coordinates} }}
    }}"#
    )
}

/// The corners keep their order, whichever way it turns, since a mission's identifier hashes it.
fn polygon(role: &str, corners: &[Point]) -> String {
    feature(role, "", "Polygon", &format!("[{}]", positions(corners.iter().chain(corners.first()))))
}

pub fn write(document: &Document, program: &Program) -> String {
    // An older program must refuse a file whose orders it would drop, and may read any other.
    let version = if *program == Program::default() { 1 } else { FORMAT };
    let orders = orders(program, document.waypoints.len());
    let route = match &document.waypoints[..] {
        [] => None,
        // A LineString needs two positions.
        [only] => Some(feature("route", &orders, "Point", &position(only))),
        line => Some(feature("route", &orders, "LineString", &positions(line.iter()))),
    };
    let fence = (!document.fence.is_empty()).then(|| polygon("fence", &document.fence));
    let obstacles = document.obstacles.iter().map(|corners| polygon("obstacle", corners));
    let features: Vec<_> = route.into_iter().chain(fence).chain(obstacles).collect();
    format!(
        r#"{{
  "type": "FeatureCollection",
  "{FORMAT_KEY}": {version},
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
