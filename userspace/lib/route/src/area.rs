//! The water that a boat may use: inside every fence, and outside every obstacle.

use alloc::vec::Vec;
use core::ops::Range;

use vehicle_wire::geo::{Chart, Point, Vector};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Boundary {
    Fence,
    Obstacle,
}

pub struct Area {
    /// Around the first corner.
    pub chart: Chart,
    /// Each has the water to starboard, and ends where the next of its polygon starts.
    pub(crate) edges: Vec<[Vector; 2]>,
    pub(crate) polygons: Vec<(Boundary, Range<usize>)>,
}

fn nearest_on([from, to]: [Vector; 2], point: Vector) -> Vector {
    let line = to - from;
    from + line * ((point - from).along(line) / line.along(line).max(1e-12)).clamp(0.0, 1.0)
}

fn is_within(edge: [Vector; 2], point: Vector, distance: f64) -> bool {
    let way = nearest_on(edge, point) - point;
    way.along(way) < distance * distance
}

/// How far along the line from the origin an edge crosses it. The line's direction is north.
fn crossing([from, to]: [Vector; 2]) -> Option<f64> {
    ((from.east > 0.0) != (to.east > 0.0))
        .then(|| from.north + (to.north - from.north) * from.east / (from.east - to.east))
}

impl Area {
    /// All water. Within this many polygons and corners it allocates nothing more.
    pub fn with_capacity(polygons: usize, corners: usize) -> Self {
        Self {
            chart: Chart::around(Point::default()),
            edges: Vec::with_capacity(corners),
            polygons: Vec::with_capacity(polygons),
        }
    }

    pub fn clear(&mut self) {
        self.edges.clear();
        self.polygons.clear();
    }

    pub fn is_unbounded(&self) -> bool {
        self.edges.is_empty()
    }

    /// A polygon with no corners adds nothing.
    pub fn add(&mut self, boundary: Boundary, corners: &[Point]) {
        let Some(&last) = corners.last() else { return };
        if self.is_unbounded() {
            self.chart = Chart::around(corners[0]);
        }
        let (start, mut from, mut twice_area) = (self.edges.len(), self.chart.offset(last), 0.0);
        for &corner in corners {
            let to = self.chart.offset(corner);
            if to != from {
                self.edges.push([from, to]);
                twice_area += to.across(from);
            }
            from = to;
        }
        if (twice_area > 0.0) != (boundary == Boundary::Fence) {
            self.edges[start..].reverse();
            self.edges[start..].iter_mut().for_each(|edge| edge.reverse());
        }
        self.polygons.push((boundary, start..self.edges.len()));
    }

    /// The first boundary that the point is on the wrong side of.
    pub fn excludes(&self, point: Vector) -> Option<Boundary> {
        let is_north = |&&[from, to]: &&[Vector; 2]| {
            crossing([from - point, to - point]).is_some_and(|north| north > 0.0)
        };
        let wrong = self.polygons.iter().find(|(boundary, edges)| {
            let is_inside = self.edges[edges.clone()].iter().filter(is_north).count() % 2 == 1;
            is_inside != (*boundary == Boundary::Fence)
        });
        wrong.map(|(boundary, _)| *boundary)
    }

    /// The nearest point of any boundary.
    pub fn nearest_edge(&self, point: Vector) -> Vector {
        let mut best = (f64::INFINITY, point);
        for &edge in &self.edges {
            let way = nearest_on(edge, point) - point;
            if way.along(way) < best.0 {
                best = (way.along(way), point + way);
            }
        }
        best.1
    }

    /// The edges as seen from `origin`, with north along `direction`.
    fn seen_from(&self, origin: Vector, direction: Vector) -> impl Iterator<Item = [Vector; 2]> {
        let turned = move |corner: Vector| Vector {
            north: (corner - origin).along(direction),
            east: (corner - origin).across(direction),
        };
        self.edges.iter().map(move |&[from, to]| [turned(from), turned(to)])
    }

    /// How far the first boundary is in this direction, which is one metre long.
    pub fn range(&self, origin: Vector, direction: Vector) -> f64 {
        let crossings = self.seen_from(origin, direction).filter_map(crossing);
        crossings.filter(|ahead| *ahead >= 0.0).fold(f64::INFINITY, f64::min)
    }

    /// Whether the line crosses no boundary, and passes none within `margin`.
    pub fn is_clear(&self, from: Vector, to: Vector, margin: f64) -> bool {
        let length = (to - from).length();
        let line = [Vector::default(), Vector { north: length, east: 0.0 }];
        self.seen_from(from, (to - from).unit()).all(|edge @ [one, other]| {
            let is_aside = (one.east > margin && other.east > margin)
                || (one.east < -margin && other.east < -margin);
            is_aside
                || !(crossing(edge).is_some_and(|ahead| (0.0..=length).contains(&ahead))
                    // The edge's other end is the next edge's first.
                    || is_within(line, one, margin)
                    || line.iter().any(|&end| is_within(edge, end, margin)))
        })
    }
}
