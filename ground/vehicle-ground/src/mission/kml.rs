//! KML: the first line or track, or else the points in order. Polygons are the fence and obstacles.

use std::collections::BTreeMap;

use roxmltree::Node;
use vehicle_support::{Place, Result};
use vehicle_wire::geo::Point;

use super::draft::{Draft, marks_obstacle, quoted};
use super::fields;
use super::position::{check_height, position};
use super::xml::{Xml, children, content, name_of};
use crate::words::count;

const OBSTACLE_HINT: &str =
    "an obstacle is a polygon whose name, or folder, starts with \"obstacle\"";

/// What the file holds, in its order.
#[derive(Default)]
struct Shapes<'a, 'b> {
    lines: Vec<Node<'a, 'b>>,
    points: Vec<Node<'a, 'b>>,
    /// Each with whether it is an obstacle.
    polygons: Vec<(Node<'a, 'b>, bool)>,
    /// How many there are of each thing that a mission has no use for.
    unused: BTreeMap<&'static str, usize>,
}

impl<'a, 'b> Shapes<'a, 'b> {
    fn gather(&mut self, element: Node<'a, 'b>, is_obstacle: bool) {
        let mut leave_out = |what| *self.unused.entry(what).or_default() += 1;
        match element.tag_name().name() {
            // The boat must not be sent to a rock.
            "LineString" | "Track" | "Point" if is_obstacle => leave_out("non-polygon obstacle"),
            "LineString" | "Track" => self.lines.push(element),
            "Point" => self.points.push(element),
            "Polygon" | "LinearRing" => self.polygons.push((element, is_obstacle)),
            "NetworkLink" => leave_out("network link"),
            "GroundOverlay" | "PhotoOverlay" => leave_out("image overlay"),
            "Model" => leave_out("3D model"),
            kind => {
                let is_marked = matches!(kind, "Placemark" | "Folder")
                    && name_of(element).is_some_and(|name| marks_obstacle(&name));
                for child in element.children().filter(Node::is_element) {
                    self.gather(child, is_obstacle || is_marked);
                }
            }
        }
    }
}

fn point(written: &str, numbers: &[&str], place: impl Fn() -> Place) -> Result<Point> {
    let number = |text: &&str| text.parse().ok().filter(|it: &f64| it.is_finite());
    match numbers.iter().map(number).collect::<Vec<_>>()[..] {
        [Some(lon), Some(lat)] => position(lat, lon, place),
        [Some(lon), Some(lat), Some(_)] => {
            if written.contains(',') {
                check_height([numbers[0], numbers[1], numbers[2]], &place)?;
            }
            position(lat, lon, place)
        }
        _ => Err(place()
            .error(format!(
                "{} is not a longitude, a latitude and perhaps a height",
                quoted(written)
            ))
            .note("KML has decimal degrees with a point, and a space between positions")),
    }
}

/// Each position in a `<coordinates>`, with its offset. Many programs put spaces beside the commas.
fn tuples(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut rest = text.trim_start();
    std::iter::from_fn(move || {
        let start = (!rest.is_empty()).then(|| text.len() - rest.len())?;
        loop {
            let (word, after) = rest.split_at(rest.find(char::is_whitespace).unwrap_or(rest.len()));
            rest = after.trim_start();
            if rest.is_empty() || !word.ends_with(',') && !rest.starts_with(',') {
                return Some((start, &text[start..text.len() - after.len()]));
            }
        }
    })
}

/// Hands over each position of a point, line, ring or track.
fn each_point(
    xml: &Xml<'_>,
    shape: Node<'_, '_>,
    mut take: impl FnMut(Point, &dyn Fn() -> Place) -> Result<()>,
) -> Result<()> {
    for element in children(shape, "coordinates") {
        for (offset, tuple) in tuples(&content(element)) {
            let place = || xml.place_within(element, offset, tuple.len());
            let numbers: Vec<_> = tuple.split(',').map(str::trim).collect();
            take(point(tuple, &numbers, place)?, &place)?;
        }
    }
    for element in children(shape, "coord") {
        let (text, place) = (content(element), || xml.place(element));
        take(point(&text, &Vec::from_iter(text.split_whitespace()), place)?, &place)?;
    }
    Ok(())
}

fn is_empty(shape: Node<'_, '_>) -> bool {
    let mut elements = children(shape, "coordinates").into_iter().chain(children(shape, "coord"));
    elements.all(|it| content(it).trim().is_empty())
}

/// Tells whether the polygon has holes, which only an obstacle may.
fn read_polygon(
    xml: &Xml<'_>,
    polygon: Node<'_, '_>,
    is_obstacle: bool,
    draft: &mut Draft,
) -> Result<bool> {
    let outer = children(polygon, "outerBoundaryIs").first().copied().unwrap_or(polygon);
    let ring = children(outer, "LinearRing").first().copied().unwrap_or(outer);
    let mut corners = Vec::new();
    each_point(xml, ring, |corner, _| {
        corners.push(corner);
        Ok(())
    })?;
    let hole = children(polygon, "innerBoundaryIs").first().copied();
    let place = || xml.place(polygon);
    if is_obstacle {
        draft.add_obstacle(corners, place)?;
    } else if let Some(hole) = hole {
        let error = xml.place(hole).error("a fence has no holes, and this is one");
        return Err(error.note(OBSTACLE_HINT));
    } else {
        draft.set_fence(corners, place).map_err(|error| error.note(OBSTACLE_HINT))?;
        draft.notes.push(format!("the polygon at {} is the fence", place()));
    }
    Ok(hole.is_some())
}

fn placemark<'a, 'b>(shape: Node<'a, 'b>) -> Option<Node<'a, 'b>> {
    shape.ancestors().find(|node| node.tag_name().name() == "Placemark")
}

/// The words of the `<Data>` or `<SimpleData>` with this name, in a shape's placemark.
fn values<'a, 'b>(shape: Node<'a, 'b>, name: &str) -> Vec<(String, Node<'a, 'b>)> {
    let extended = placemark(shape).map(|placemark| children(placemark, "ExtendedData"));
    let mut all = extended.iter().flatten().flat_map(Node::descendants);
    let is_data = |node: &Node<'_, '_>| matches!(node.tag_name().name(), "Data" | "SimpleData");
    let Some(data) = all.find(|node| is_data(node) && node.attribute("name") == Some(name)) else {
        return Vec::new();
    };
    let value = children(data, "value").first().copied().unwrap_or(data);
    content(value).split_whitespace().map(|word| (word.to_owned(), value)).collect()
}

pub fn read(xml: &Xml<'_>, draft: &mut Draft) -> Result<()> {
    let mut shapes = Shapes::default();
    shapes.gather(xml.root(), false);
    let Shapes { mut lines, mut points, polygons, mut unused } = shapes;
    for shapes in [&mut lines, &mut points] {
        let before = shapes.len();
        shapes.retain(|&shape| !is_empty(shape));
        *unused.entry("empty shape").or_default() += before - shapes.len();
    }
    let route = if lines.is_empty() { &points[..] } else { &lines[..1] };
    for shapes in route.chunk_by(|&one, &other| placemark(one) == placemark(other)) {
        let start = draft.waypoints().len();
        for &shape in shapes {
            each_point(xml, shape, |point, place| draft.add_waypoint(point, place))?;
        }
        let values = |name: &str| values(shapes[0], name);
        fields::read(draft, start..draft.waypoints().len(), values, |&node| xml.place(node))?;
    }
    let mut has_holes = false;
    for (polygon, is_obstacle) in polygons {
        has_holes |= read_polygon(xml, polygon, is_obstacle, draft)?;
    }
    let named = lines.first().into_iter().flat_map(Node::ancestors);
    draft.name = named.chain(children(xml.root(), "Document")).find_map(name_of);

    draft.note_choice(lines.len(), points.len());
    if has_holes {
        draft.notes.push("the holes in obstacles are filled".to_owned());
    }
    let unused = unused.iter().filter(|(_, number)| **number > 0);
    let unused: Vec<_> = unused.map(|(what, &number)| count(number, what)).collect();
    if !unused.is_empty() {
        draft.notes.push(format!("these are left out: {}", unused.join(", ")));
    }
    Ok(())
}
