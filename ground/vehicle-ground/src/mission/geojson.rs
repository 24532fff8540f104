//! GeoJSON: the first line, or else the points in order. Polygons are the fence and obstacles.

use std::fmt::Display;
use std::sync::Arc;

use vehicle_support::{Error, Result, Text};
use vehicle_wire::geo::Point;

use super::draft::{Draft, marks_obstacle, quoted};
use super::json::{Json, Value};
use super::position::{check_height, position};
use super::{FORMAT, fields};
use crate::words::count;

/// The member of a saved file that holds its version.
pub const FORMAT_KEY: &str = "mission_format";
const OBSTACLE_HINT: &str = r#"an obstacle is a feature with the property "role": "obstacle""#;

/// What the file holds, in its order.
struct Shapes<'a> {
    text: &'a Arc<Text>,
    /// Each line is its feature and one or more parts, and each part some positions.
    lines: Vec<(&'a Json, Vec<&'a [Json]>)>,
    /// Each is a feature and one of its points.
    points: Vec<(&'a Json, &'a Json)>,
    /// Each with whether it is an obstacle.
    polygons: Vec<(&'a Json, bool)>,
    bare_features: usize,
    /// Points and lines that are marked as obstacles.
    stray_obstacles: usize,
}

/// Whether a name such as `urn:ogc:def:crs:OGC:1.3:CRS84` stands for WGS 84 in degrees.
fn is_wgs84(name: &str) -> bool {
    let name = name.trim().to_ascii_uppercase();
    match name.rsplit([':', '/']).next() {
        Some("CRS84" | "CRS84H" | "WGS84" | "WGS 84") => true,
        Some("4326" | "4979") => name.contains("EPSG"),
        _ => false,
    }
}

impl<'a> Shapes<'a> {
    fn error(&self, json: &Json, message: impl Into<String>) -> Error {
        json.place(self.text).error(message)
    }

    fn array(&self, json: &'a Json, rule: impl Display) -> Result<&'a [Json]> {
        json.items().ok_or_else(|| self.error(json, format!("{rule}, and this is not")))
    }

    fn check_crs(&self, crs: &Json) -> Result<()> {
        let named = crs
            .get("properties")
            .and_then(|it| ["name", "code", "href"].iter().find_map(|key| it.get(key)));
        let named = named.unwrap_or(crs);
        let name = match &named.value {
            Value::Text(name) => name.clone(),
            Value::Whole(code) => format!("EPSG:{code}"),
            _ => "a system that has no name".to_owned(),
        };
        if is_wgs84(&name) {
            return Ok(());
        }
        let error = self.error(
            named,
            format!(
                "the coordinates are in {}, and not in WGS 84 degrees",
                quoted(&name).trim_matches('"')
            ),
        );
        Err(error.note("convert the file: ogr2ogr -t_srs EPSG:4326 OUT.geojson IN.geojson"))
    }

    /// `feature` is the one that `object` lies in, or else the root.
    fn gather(&mut self, object: &'a Json, feature: &'a Json) -> Result<()> {
        let kind = object.get("type").and_then(Json::text);
        let kind = kind
            .ok_or_else(|| self.error(object, "this is no GeoJSON object, which has a `type`"))?;
        if let Some(crs) = object.get("crs") {
            self.check_crs(crs)?;
        }
        let member = |key| {
            object.get(key).ok_or_else(|| self.error(object, format!("this {kind} has no `{key}`")))
        };
        let items = |key| self.array(member(key)?, format_args!("a {kind}'s `{key}` are a list"));
        let is_obstacle = is_obstacle(feature);
        match kind {
            "FeatureCollection" => {
                items("features")?.iter().try_for_each(|it| self.gather(it, it))?
            }
            "GeometryCollection" => {
                items("geometries")?.iter().try_for_each(|it| self.gather(it, feature))?
            }
            "Feature" => match object.get("geometry") {
                Some(geometry) => self.gather(geometry, object)?,
                None => self.bare_features += 1,
            },
            // The boat must not be sent to a rock.
            "Point" | "MultiPoint" | "LineString" | "MultiLineString" if is_obstacle => {
                self.stray_obstacles += 1
            }
            "Point" => member("coordinates").map(|it| self.points.push((feature, it)))?,
            "MultiPoint" => {
                self.points.extend(items("coordinates")?.iter().map(|point| (feature, point)))
            }
            "LineString" => items("coordinates").map(|it| self.lines.push((feature, vec![it])))?,
            "MultiLineString" => {
                let part = |it| self.array(it, "a line is a list of positions");
                let parts = items("coordinates")?.iter().map(part).collect::<Result<_>>()?;
                self.lines.push((feature, parts));
            }
            "Polygon" => member("coordinates").map(|it| self.polygons.push((it, is_obstacle)))?,
            "MultiPolygon" => {
                let polygons = items("coordinates")?;
                self.polygons.extend(polygons.iter().map(|it| (it, is_obstacle)));
            }
            _ => return Err(self.error(object, format!("{} is no type of GeoJSON", quoted(kind)))),
        }
        Ok(())
    }

    fn point(&self, json: &'a Json) -> Result<Point> {
        let (numbers, place) = (json.items().unwrap_or_default(), || json.place(self.text));
        match numbers.iter().map(Json::number).collect::<Vec<_>>()[..] {
            [Some(lon), Some(lat)] | [Some(lon), Some(lat), None] => position(lat, lon, place),
            [Some(lon), Some(lat), Some(height)] => {
                let written = |index: usize, number: f64| match numbers[index].value {
                    Value::Whole(number) => number.to_string(),
                    _ => format!("{number:?}"),
                };
                check_height([&written(0, lon), &written(1, lat), &written(2, height)], place)?;
                position(lat, lon, place)
            }
            // Four numbers are what decimal commas make of two.
            _ => Err(self
                .error(
                    json,
                    "a position is [longitude, latitude], with at most a height after them",
                )
                .note("numbers have a decimal point and no quotes")),
        }
    }

    /// To pass over a hole in the fence would let the boat go where it was meant not to.
    fn read_polygon(&self, polygon: &'a Json, is_obstacle: bool, draft: &mut Draft) -> Result<()> {
        let is_position = |it: &Json| it.items().and_then(|it| it.first()?.number()).is_some();
        let rings = self.array(polygon, "a polygon is a list of rings")?;
        let Some((ring, holes)) = rings.split_first().filter(|(ring, _)| !is_position(ring)) else {
            return Err(self
                .error(polygon, "a polygon needs a ring of at least 3 corners")
                .note("the ring has brackets of its own: [[[lon, lat], [lon, lat], [lon, lat]]]"));
        };
        let corners = self.array(ring, "a ring is a list of at least 3 corners")?;
        let corners = corners.iter().map(|it| self.point(it)).collect::<Result<_>>()?;
        let place = || ring.place(self.text);
        match holes {
            _ if is_obstacle => draft.add_obstacle(corners, place),
            [] => draft.set_fence(corners, place).map_err(|error| error.note(OBSTACLE_HINT)),
            [hole, ..] => {
                Err(self.error(hole, "a fence has no holes, and this is one").note(OBSTACLE_HINT))
            }
        }
    }
}

fn check_format(text: &Arc<Text>, root: &Json) -> Result<()> {
    let Some(format) = root.get(FORMAT_KEY) else { return Ok(()) };
    let refuse = |message: String| format.place(text).error(message);
    match format.number().filter(|it| *it >= 1.0 && it.fract() == 0.0) {
        Some(version) if version <= FORMAT.into() => Ok(()),
        Some(version) => Err(refuse(format!(
            "this file has {FORMAT_KEY} {version}, and this program reads up to {FORMAT}"
        ))
        .note("open it with the newer program that saved it")),
        None => Err(refuse(format!("{FORMAT_KEY} is a whole number, from 1"))),
    }
}

fn is_obstacle(feature: &Json) -> bool {
    let property = |key| feature.get("properties")?.get(key);
    let label = |key| property(key)?.text();
    // A role has the last word, so that a fence may have any name.
    label("role").map(marks_obstacle).unwrap_or_else(|| {
        property("obstacle").and_then(Json::boolean) == Some(true)
            || ["type", "kind", "name"].into_iter().filter_map(label).any(marks_obstacle)
    })
}

/// A property's values as the text formats would have them.
fn values<'a>(feature: &'a Json, name: &str) -> Vec<(String, &'a Json)> {
    let Some(property) = feature.get("properties").and_then(|all| all.get(name)) else {
        return Vec::new();
    };
    let written = |json: &Json| match &json.value {
        Value::Null => String::new(),
        Value::Boolean(truth) => truth.to_string(),
        Value::Whole(number) => number.to_string(),
        Value::Number(number) => format!("{number:?}"),
        Value::Text(text) => text.clone(),
        Value::Array(_) => "[...]".to_owned(),
        Value::Object(_) => "{...}".to_owned(),
    };
    let values = property.items().unwrap_or(std::slice::from_ref(property));
    values.iter().map(|json| (written(json), json)).collect()
}

pub fn read(text: &Arc<Text>, root: &Json, draft: &mut Draft) -> Result<()> {
    check_format(text, root)?;
    let mut shapes = Shapes {
        text,
        lines: Vec::new(),
        points: Vec::new(),
        polygons: Vec::new(),
        bare_features: 0,
        stray_obstacles: 0,
    };
    shapes.gather(root, root)?;
    shapes.lines.retain(|(_, parts)| parts.iter().any(|part| !part.is_empty()));
    let (feature, line) = shapes.lines.first().map(|(feature, parts)| (*feature, parts)).unzip();
    let name = root.get("name").or_else(|| feature?.get("properties")?.get("name"));
    draft.name = name.and_then(Json::text).map(str::to_owned);
    let route = match feature.zip(line) {
        Some((feature, parts)) => parts.iter().copied().flatten().map(|at| (feature, at)).collect(),
        None => shapes.points.clone(),
    };
    for points in route.chunk_by(|one, other| std::ptr::eq(one.0, other.0)) {
        let start = draft.waypoints().len();
        for (_, json) in points {
            draft.add_waypoint(shapes.point(json)?, || json.place(text))?;
        }
        let values = |name: &str| values(points[0].0, name);
        fields::read(draft, start..start + points.len(), values, |json| json.place(text))?;
    }
    for &(polygon, is_obstacle) in &shapes.polygons {
        shapes.read_polygon(polygon, is_obstacle, draft)?;
    }

    draft.note_choice(shapes.lines.len(), shapes.points.len());
    if let Some(parts) = line.filter(|parts| parts.len() > 1) {
        draft.notes.push(format!("the line's {} are joined", count(parts.len(), "part")));
    }
    if shapes.polygons.iter().any(|(rings, _)| rings.items().is_some_and(|it| it.len() > 1)) {
        draft.notes.push("the holes in obstacles are filled".to_owned());
    }
    if shapes.stray_obstacles > 0 {
        let strays = count(shapes.stray_obstacles, "marked feature");
        draft.notes.push(format!("only a polygon can be an obstacle, which leaves out {strays}"));
    }
    if shapes.bare_features > 0 {
        draft
            .notes
            .push(format!("there is no geometry in {}", count(shapes.bare_features, "feature")));
    }
    Ok(())
}
