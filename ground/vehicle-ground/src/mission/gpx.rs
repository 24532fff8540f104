//! GPX 1.0 and 1.1: the first route, or else the first track, or else the waypoints.

use std::sync::Arc;

use roxmltree::{Document, Node};
use vehicle_builder::support::{Place, Result, Text};

use super::MAX_DEPTH;
use super::draft::{Draft, position};
use crate::words::count;

const MAX_ATTRIBUTES: usize = 64;
const POINTS: [&str; 3] = ["rtept", "trkpt", "wpt"];

/// The parser recurses into elements and compares attributes in pairs, so both are bounded first.
fn check_shape(text: &Arc<Text>) -> Result<()> {
    let (mut rest, mut depth) = (text.content.as_str(), 0usize);
    while let Some(open) = rest.find('<') {
        rest = &rest[open..];
        let at = text.content.len() - rest.len();
        let refuse = |message: String| Err(text.place(at..at + 1).error(message));
        let opaque = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>"), ("</", ">")];
        if let Some((start, end)) = opaque.into_iter().find(|(start, _)| rest.starts_with(start)) {
            depth = depth.saturating_sub((start == "</").into());
            rest = rest[start.len()..].split_once(end).map_or("", |(_, after)| after);
            continue;
        }
        let mut attributes = 0;
        while let Some(mark) = rest.find(['"', '\'', '>']) {
            let (inside, sign, after) = (&rest[..mark], &rest[mark..=mark], &rest[mark + 1..]);
            if sign == ">" {
                depth += usize::from(!inside.ends_with('/'));
                rest = after;
                break;
            }
            rest = after.split_once(sign).map_or("", |(_, after)| after);
            attributes += 1;
        }
        if depth > MAX_DEPTH {
            return refuse(format!("elements are nested more than {MAX_DEPTH} deep"));
        } else if attributes > MAX_ATTRIBUTES {
            return refuse(format!("this element has more than {MAX_ATTRIBUTES} attributes"));
        } else if rest.len() == text.content.len() - at {
            break;
        }
    }
    Ok(())
}

fn children<'a, 'b>(parent: Node<'a, 'b>, name: &str) -> Vec<Node<'a, 'b>> {
    parent.children().filter(|child| child.tag_name().name() == name).collect()
}

fn degrees(point: Node<'_, '_>, name: &str, place: &Place) -> Result<f64> {
    let written =
        point.attribute(name).ok_or_else(|| place.error(format!("this point has no `{name}`")))?;
    written.trim().parse().ok().filter(|it: &f64| it.is_finite()).ok_or_else(|| {
        let written: String = written.chars().take(40).collect();
        let error = place.error(format!("{name}={written:?} is not a number"));
        error.note("GPX has decimal degrees with a point, such as 14.09698")
    })
}

/// `start` is where the first tag is, since XML allows no blank before its declaration.
pub fn read(text: &Arc<Text>, start: usize, draft: &mut Draft) -> Result<()> {
    check_shape(text)?;
    let xml = &text.content[start..];
    let document = Document::parse(xml).map_err(|cause| {
        let at = match cause {
            roxmltree::Error::UnclosedRootNode | roxmltree::Error::UnexpectedEndOfStream => {
                xml.trim_end().len() - 1
            }
            _ => xml.split_inclusive('\n').take(cause.pos().row as usize - 1).map(str::len).sum(),
        };
        text.place(start + at..start + at + 1)
            .error(format!("this is not well-formed XML: {cause}"))
    })?;
    let place =
        |node: Node<'_, '_>| text.place(start + node.range().start..start + node.range().end);
    let root = document.root_element();
    if root.tag_name().name() != "gpx" {
        return Err(
            place(root).error(format!("this XML is <{}>, and not GPX", root.tag_name().name()))
        );
    }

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
        let place = place(point);
        let found =
            position(degrees(point, "lat", &place)?, degrees(point, "lon", &place)?, || {
                place.clone()
            })?;
        draft.add_waypoint(found, || place)?;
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
