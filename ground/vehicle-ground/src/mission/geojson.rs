//! GeoJSON: the first line, or else the points in order. A polygon is the fence.

use std::sync::Arc;

use vehicle_builder::support::{Error, Result, Text};
use vehicle_wire::geo::Point;

use super::json::{Json, Value};
use super::{Draft, position};
use crate::words::count;

/// What the file holds, in its order.
struct Shapes<'a> {
    text: &'a Arc<Text>,
    /// Each line is one or more parts, and each part some positions.
    lines: Vec<Vec<&'a [Json]>>,
    points: Vec<&'a Json>,
    polygons: Vec<&'a Json>,
    bare_features: usize,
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

    fn array(&self, json: &'a Json) -> Result<&'a [Json]> {
        match &json.value {
            Value::Array(items) => Ok(items),
            _ => Err(self.error(json, "an array is needed here")),
        }
    }

    fn check_crs(&self, crs: &Json) -> Result<()> {
        let named = crs
            .get("properties")
            .and_then(|it| ["name", "code", "href"].iter().find_map(|key| it.get(key)));
        let named = named.unwrap_or(crs);
        let name = match &named.value {
            Value::Text(name) => name.clone(),
            Value::Number(code) => format!("EPSG:{code}"),
            _ => "a system that has no name".to_owned(),
        };
        if is_wgs84(&name) {
            return Ok(());
        }
        let error =
            self.error(named, format!("the coordinates are in {name}, and not in WGS 84 degrees"));
        Err(error.note("convert the file: ogr2ogr -t_srs EPSG:4326 OUT.geojson IN.geojson"))
    }

    fn gather(&mut self, object: &'a Json) -> Result<()> {
        let kind = object.get("type").and_then(Json::text);
        let kind = kind
            .ok_or_else(|| self.error(object, "this is no GeoJSON object, which has a `type`"))?;
        if let Some(crs) = object.get("crs") {
            self.check_crs(crs)?;
        }
        let member = |key| {
            object.get(key).ok_or_else(|| self.error(object, format!("this {kind} has no `{key}`")))
        };
        let items = |key| self.array(member(key)?);
        match kind {
            "FeatureCollection" => items("features")?.iter().try_for_each(|it| self.gather(it))?,
            "GeometryCollection" => {
                items("geometries")?.iter().try_for_each(|it| self.gather(it))?
            }
            "Feature" => match object.get("geometry") {
                Some(geometry) => self.gather(geometry)?,
                None => self.bare_features += 1,
            },
            "Point" => member("coordinates").map(|it| self.points.push(it))?,
            "MultiPoint" => items("coordinates").map(|it| self.points.extend(it))?,
            "LineString" => items("coordinates").map(|it| self.lines.push(vec![it]))?,
            "MultiLineString" => {
                let parts =
                    items("coordinates")?.iter().map(|it| self.array(it)).collect::<Result<_>>()?;
                self.lines.push(parts);
            }
            "Polygon" => member("coordinates").map(|it| self.polygons.push(it))?,
            "MultiPolygon" => items("coordinates").map(|it| self.polygons.extend(it))?,
            _ => return Err(self.error(object, format!("{kind:?} is no type of GeoJSON"))),
        }
        Ok(())
    }

    fn point(&self, json: &'a Json) -> Result<Point> {
        let number =
            |it: &Json| if let Value::Number(number) = it.value { Some(number) } else { None };
        match self.array(json)?.iter().map(number).collect::<Vec<_>>()[..] {
            [Some(lon), Some(lat)] | [Some(lon), Some(lat), _] => {
                position(lat, lon, || json.place(self.text))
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

    /// To leave out a polygon or a hole would let the boat go where it was meant not to.
    fn read_fence(&self, draft: &mut Draft) -> Result<()> {
        match self.polygons[..] {
            [] => Ok(()),
            [polygon] => match self.array(polygon)? {
                [ring] => {
                    let corners =
                        self.array(ring)?.iter().map(|it| self.point(it)).collect::<Result<_>>()?;
                    draft.set_fence(corners, || ring.place(self.text))
                }
                rings => Err(self.error(
                    polygon,
                    format!("a fence is one ring with no holes, and this has {}", rings.len()),
                )),
            },
            [_, second, ..] => {
                Err(self.error(second, "a mission has one fence, and this is a second polygon"))
            }
        }
    }
}

pub fn read(text: &Arc<Text>, draft: &mut Draft) -> Result<()> {
    let root = Json::parse(text)?;
    let mut shapes = Shapes {
        text,
        lines: Vec::new(),
        points: Vec::new(),
        polygons: Vec::new(),
        bare_features: 0,
    };
    shapes.gather(&root)?;
    shapes.lines.retain(|parts| parts.iter().any(|part| !part.is_empty()));
    let line = shapes.lines.first();
    for json in line
        .map_or_else(|| shapes.points.clone(), |parts| parts.iter().copied().flatten().collect())
    {
        draft.add_waypoint(shapes.point(json)?, || json.place(text))?;
    }
    shapes.read_fence(draft)?;

    if shapes.lines.len() > 1 {
        draft.notes.push(format!(
            "there are {}, and only the first is used",
            count(shapes.lines.len(), "line")
        ));
    }
    if let Some(parts) = line.filter(|parts| parts.len() > 1) {
        draft.notes.push(format!("the line's {} are joined", count(parts.len(), "part")));
    }
    if line.is_some() && !shapes.points.is_empty() {
        draft.notes.push(format!(
            "the line is used, which leaves out {}",
            count(shapes.points.len(), "point")
        ));
    }
    if shapes.bare_features > 0 {
        draft
            .notes
            .push(format!("there is no geometry in {}", count(shapes.bare_features, "feature")));
    }
    Ok(())
}
