//! GPX 1.0 and 1.1: the first route, or else the first track, or else the waypoints.

use std::ops::Range;

use roxmltree::Node;
use vehicle_support::{Place, Result};

use super::draft::{Draft, quoted};
use super::fields;
use super::position::position;
use super::xml::{Xml, children, content, name_of};
use crate::words::count;

const POINTS: [&str; 3] = ["rtept", "trkpt", "wpt"];

fn degrees(point: Node<'_, '_>, name: &str, place: &Place) -> Result<f64> {
    let written =
        point.attribute(name).ok_or_else(|| place.error(format!("this point has no `{name}`")))?;
    written.trim().parse().ok().filter(|it: &f64| it.is_finite()).ok_or_else(|| {
        let error = place.error(format!("{name}={} is not a number", quoted(written)));
        error.note("GPX has decimal degrees with a point, such as 14.09698")
    })
}

/// The fields may be in any namespace. GPX 1.0 has no `<extensions>` around them.
fn read_fields(
    xml: &Xml<'_>,
    element: Node<'_, '_>,
    waypoints: Range<usize>,
    draft: &mut Draft,
) -> Result<()> {
    let extensions = children(element, "extensions");
    let values = |name: &str| {
        let within = extensions.iter().flat_map(Node::descendants);
        // Any point may have a time, which does not make it a recording.
        let beside = element.children().filter(|_| name != "time");
        let found = within.chain(beside).find(|node| node.tag_name().name() == name);
        Vec::from_iter(found.map(|node| (content(node), node)))
    };
    fields::read(draft, waypoints, values, |&node| xml.place(node))
}

pub fn read(xml: &Xml<'_>, draft: &mut Draft) -> Result<()> {
    let root = xml.root();
    let segments =
        |track| children(track, "trkseg").into_iter().map(|it| children(it, "trkpt")).collect();
    let routes = children(root, "rte").into_iter().map(|it| vec![children(it, "rtept")]).collect();
    let tracks = children(root, "trk").into_iter().map(segments).collect();
    let waypoints = vec![vec![children(root, "wpt")]];
    let kinds: [(&str, Vec<Vec<Vec<Node<'_, '_>>>>); 3] =
        [("route", routes), ("track", tracks), ("list of waypoints", waypoints)];
    let chosen = kinds.into_iter().find_map(|(noun, mut lines)| {
        lines.iter_mut().for_each(|parts| parts.retain(|part| !part.is_empty()));
        lines.retain(|parts| !parts.is_empty());
        let number = lines.len();
        Some((noun, number, lines.into_iter().next()?))
    });
    let Some((noun, number, parts)) = chosen else { return Ok(()) };
    for &point in parts.iter().flatten() {
        let place = xml.place(point);
        let found =
            position(degrees(point, "lat", &place)?, degrees(point, "lon", &place)?, || {
                place.clone()
            })?;
        draft.add_waypoint(found, || place)?;
    }

    let line = parts[0][0].ancestors().find(|it| matches!(it.tag_name().name(), "rte" | "trk"));
    draft.name = line.into_iter().chain(children(root, "metadata")).chain([root]).find_map(name_of);

    if let Some(line) = line {
        read_fields(xml, line, 0..draft.waypoints().len(), draft)?;
    }
    for (index, &point) in parts.iter().flatten().enumerate() {
        read_fields(xml, point, index..index + 1, draft)?;
    }

    if number > 1 {
        draft.notes.push(format!("there are {}, and only the first is used", count(number, noun)));
    }
    if parts.len() > 1 {
        draft.notes.push(format!("the track's {} are joined", count(parts.len(), "segment")));
    }
    for name in POINTS {
        let all =
            root.descendants().filter(|it| it.tag_name().name().eq_ignore_ascii_case(name)).count();
        let left =
            all - if parts[0][0].tag_name().name() == name { draft.waypoints().len() } else { 0 };
        if left > 0 {
            draft.notes.push(format!(
                "the {noun} is used, which leaves out {}",
                count(left, &format!("<{name}> point"))
            ));
        }
    }
    Ok(())
}
