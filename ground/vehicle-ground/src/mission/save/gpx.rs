//! GPX 1.1 with one route, which is what chart plotters follow.

use vehicle_wire::decimal::Scaled;
use vehicle_wire::geo::{PER_DEGREE, Point};

use crate::mission::fields::Field;
use crate::mission::{Document, Program};
use crate::words::count;

const NAMESPACE: &str = "urn:vehicle-ground:mission";

/// Whether XML has any way to write this character.
fn is_allowed(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}

fn extensions(values: impl IntoIterator<Item = (Field, String)>) -> String {
    let element = |(field, text): (Field, _)| format!("<m:{0}>{text}</m:{0}>", field.name());
    let elements: String = values.into_iter().map(element).collect();
    if elements.is_empty() { elements } else { format!("<extensions>{elements}</extensions>") }
}

fn route_point(index: usize, point: &Point, program: &Program) -> String {
    // GPX has the date line at -180 only.
    let lon = if point.lon == 180 * PER_DEGREE { -point.lon } else { point.lon };
    let [lat, lon] = [point.lat, lon].map(|it| Scaled(it.into(), 7));
    let value = |field: Field| Some((field, field.written(program.step(index))?));
    let orders = extensions(Field::ALL.into_iter().filter_map(value));
    format!(
        "    <rtept lat=\"{lat}\" lon=\"{lon}\"><name>WP{:03}</name>{orders}</rtept>\n",
        index + 1
    )
}

pub fn write(document: &Document, program: &Program, notes: &mut Vec<String>) -> String {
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
    let points = document.waypoints.iter().enumerate();
    let points: String = points.map(|(index, point)| route_point(index, point, program)).collect();
    let home = extensions(program.returns_home.then(|| (Field::ReturnHome, "true".to_owned())));
    let mut namespace = String::new();
    if *program != Program::default() {
        namespace = format!(" xmlns:m=\"{NAMESPACE}\"");
        notes.push("a chart plotter follows only the positions, in straight lines".to_owned());
    }
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" creator="vehicle-ground" xmlns="http://www.topografix.com/GPX/1/1"{namespace}>
  <rte>
    <name>{name}</name>{home}
{points}  </rte>
</gpx>
"#
    )
}
