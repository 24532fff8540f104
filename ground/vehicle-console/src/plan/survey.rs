//! Lanes back and forth over a polygon.

use std::ops::Range;

use vehicle_link::MAX_WAYPOINTS;
use vehicle_wire::geo::{Chart, Point, Vector};

use super::Line;

pub struct Pattern {
    pub waypoints: Vec<Point>,
    /// Which waypoints make each lane.
    lanes: Vec<Range<usize>>,
    /// Whether a leg between lanes crosses water that is not in the polygon.
    pub leaves_area: bool,
}

impl Pattern {
    /// The waypoints, starting at whichever of the pattern's four corners is nearest.
    pub fn entered_from(self, from: Option<Point>) -> Vec<Point> {
        let Some(chart) = from.map(Chart::around) else { return self.waypoints };
        let mirrored = self.lanes.iter().flat_map(|lane| self.waypoints[lane.clone()].iter().rev());
        let ways = [mirrored.copied().collect(), self.waypoints];
        let ways =
            ways.into_iter().flat_map(|way: Vec<_>| [way.iter().rev().copied().collect(), way]);
        ways.min_by_key(|way: &Vec<_>| chart.offset(way[0]).length() as u64).unwrap_or_default()
    }
}

/// Where the line at height `y` runs inside the polygon, from left to right.
pub fn chords(polygon: &[[f64; 2]], y: f64) -> Vec<[f64; 2]> {
    let crossing = |(_, [[x0, y0], [x1, y1]]): (usize, [[f64; 2]; 2])| {
        ((y0 > y) != (y1 > y)).then(|| x0 + (x1 - x0) * (y - y0) / (y1 - y0))
    };
    let mut crossings: Vec<_> = Line::Fence.legs(polygon).filter_map(crossing).collect();
    crossings.sort_by(f64::total_cmp);
    crossings.as_chunks().0.to_vec()
}

/// The bearing of the polygon's longest side, from 0 to 179 degrees. Lanes along it turn least.
pub fn best_bearing(area: &[Point]) -> f64 {
    let sides = Line::Fence.legs(area).map(|(_, [from, to])| Chart::around(from).offset(to));
    let longest = sides.max_by(|a, b| a.length().total_cmp(&b.length())).unwrap_or_default();
    longest.bearing().to_degrees().round().rem_euclid(180.0)
}

/// The lanes are centred on the area, so no part of it lies over half a spacing beside them.
pub fn pattern(area: &[Point], spacing_m: f64, bearing_deg: f64) -> Result<Pattern, String> {
    let chart = Chart::around(*area.first().ok_or("the area has no corners")?);
    let ahead = Vector::towards(bearing_deg.to_radians(), 1.0);
    let flat: Vec<_> = area
        .iter()
        .map(|&corner| chart.offset(corner))
        .map(|offset| [offset.along(ahead), offset.across(ahead)])
        .collect();
    let (low, high) = flat
        .iter()
        .fold((0f64, 0f64), |(low, high), corner| (low.min(corner[1]), high.max(corner[1])));
    // Positions are rounded to a centimetre, which must not cost a lane.
    let lanes = ((high - low - 0.05) / spacing_m).ceil().max(1.0);
    let too_many = || format!("that needs over {MAX_WAYPOINTS} waypoints; space the lanes wider");
    if 2.0 * lanes > MAX_WAYPOINTS as f64 {
        return Err(too_many());
    }
    let (mut turns, mut ranges) = (Vec::<[f64; 2]>::new(), Vec::new());
    for lane in 0..lanes as usize {
        let across = (low + high) / 2.0 + (lane as f64 - (lanes - 1.0) / 2.0) * spacing_m;
        let mut ends = chords(&flat, across).concat();
        if lane % 2 == 1 {
            ends.reverse();
        }
        ranges.push(turns.len()..turns.len() + ends.len());
        turns.extend(ends.into_iter().map(|along| [along, across]));
    }
    if turns.is_empty() {
        return Err("the corners enclose no area".to_owned());
    } else if turns.len() > MAX_WAYPOINTS {
        return Err(too_many());
    }
    // A turn runs along the edge, where rounding puts it on either side.
    let is_outside = |[x, y]: [f64; 2]| {
        !chords(&flat, y).iter().any(|&[left, right]| (left - 1.0..=right + 1.0).contains(&x))
    };
    let middle = |[a, b]: [[f64; 2]; 2]| [(a[0] + b[0]) / 2.0, (a[1] + b[1]) / 2.0];
    // Either end of a lane may become a turn, depending on where the pattern is entered.
    let mirrored: Vec<_> =
        ranges.iter().flat_map(|range| turns[range.clone()].iter().rev().copied()).collect();
    let leaves_area = [&turns, &mirrored]
        .into_iter()
        .flat_map(|line| Line::Route.legs(line))
        .any(|(_, leg)| is_outside(middle(leg)));
    let waypoints = turns.iter().map(|&[along, across]| chart.point(ahead.veered(along, across)));
    Ok(Pattern { waypoints: waypoints.collect(), lanes: ranges, leaves_area })
}
