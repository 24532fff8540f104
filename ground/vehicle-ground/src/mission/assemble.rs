//! Makes what a boat is sent, and chooses among obstacles that do not all fit aboard.

use std::f64::consts::TAU;

use vehicle_link::{MAX_OBSTACLE_CORNERS, MAX_OBSTACLES, Mission};
use vehicle_route::Leg;
use vehicle_wire::geo::{Chart, Point, Vector, from_centidegrees};

use super::draft::corners;
use super::legs::jump;
use super::{Document, Program};
use crate::words::count;

/// The sides of the polygon that stands for a round obstacle.
const SIDES: usize = 16;
/// It may have this many times the obstacle's area. It may have more only if the obstacle is convex.
const MAX_GROWTH: f64 = 1.15;
/// More than a position is rounded by.
const PADDING_M: f64 = 0.02;
/// How many obstacles a note names.
const LISTED: usize = 10;

/// An obstacle's number in the document, from 1, and its corners.
type Obstacle = (usize, Vec<Point>);

/// What a boat is sent, and notes on what it is not. Gives `None` if the waypoints or the fence are
/// beyond the limits of [`Mission::new`].
pub fn assemble(document: &Document, program: &Program) -> Option<(Mission, Vec<String>)> {
    let mut notes = Vec::new();
    let Program { steps, returns_home } = program.sailable(document.waypoints.len(), &mut notes);
    let route = Mission::new(&document.waypoints, &document.fence)?;
    let route = route.with(&[], &steps, returns_home)?;

    // An obstacle with fewer than three corners is still being drawn.
    let rings = (1..).zip(document.obstacles.iter().cloned().map(corners));
    let mut obstacles: Vec<Obstacle> = rings.filter(|(_, ring)| ring.len() >= 3).collect();
    if corner_count(&obstacles) > MAX_OBSTACLE_CORNERS {
        simplify(&mut obstacles, &mut notes);
    }
    if corner_count(&obstacles) > MAX_OBSTACLE_CORNERS || obstacles.len() > MAX_OBSTACLES {
        keep_nearest(&mut obstacles, &route, &mut notes);
    }
    let rings: Vec<_> = obstacles.into_iter().map(|(_, ring)| ring).collect();
    Some((route.with(&rings, &steps, returns_home)?, notes))
}

fn corner_count(obstacles: &[Obstacle]) -> usize {
    obstacles.iter().map(|(_, ring)| ring.len()).sum()
}

fn simplify(obstacles: &mut [Obstacle], notes: &mut Vec<String>) {
    let mut replaced = 0;
    for (_, ring) in obstacles.iter_mut().filter(|(_, ring)| ring.len() > SIDES) {
        if let Some(simpler) = enclosure(ring) {
            *ring = simpler;
            replaced += 1;
        }
    }
    if replaced > 0 {
        let replaced = count(replaced, "round obstacle");
        notes.push(format!("to fit aboard, polygons of {SIDES} corners enclose {replaced}"));
    }
}

fn area(ring: &[Vector]) -> f64 {
    let edges = ring.iter().zip(ring.iter().cycle().skip(1));
    edges.map(|(from, to)| to.across(*from)).sum::<f64>().abs() / 2.0
}

fn perimeter(ring: &[Vector]) -> f64 {
    let edges = ring.iter().zip(ring.iter().cycle().skip(1));
    edges.map(|(from, to)| (*to - *from).length()).sum()
}

/// The polygon whose sides touch the ring from evenly spread directions, unless it fills a bay.
fn enclosure(ring: &[Point]) -> Option<Vec<Point>> {
    let chart = Chart::around(ring[0]);
    let ring: Vec<_> = ring.iter().map(|&corner| chart.offset(corner)).collect();
    let farthest = |from: Vector| {
        let distance = |to: &Vector| (*to - from).length();
        ring.iter().copied().max_by(|one, other| distance(one).total_cmp(&distance(other)))
    };
    // Two sides along its longest axis keep a slender obstacle slender.
    let end = farthest(ring[0])?;
    let axis = (farthest(end)? - end).unit();
    let side = |index: usize| {
        let (sin, cos) = (index as f64 * TAU / SIDES as f64).sin_cos();
        let normal = axis.veered(cos, sin);
        (normal, ring.iter().map(|corner| corner.along(normal)).fold(f64::MIN, f64::max))
    };
    let sides: Vec<_> = (0..=SIDES).map(side).collect();
    let (sin, cos) = (TAU / SIDES as f64).sin_cos();
    let polygon = |padding: f64| -> Vec<Vector> {
        let corner = |pair: &[(Vector, f64)]| {
            let (reach, next_reach) = (pair[0].1 + padding, pair[1].1 + padding);
            pair[0].0.veered(reach, (next_reach - reach * cos) / sin)
        };
        sides.windows(2).map(corner).collect()
    };
    let tight = polygon(0.0);
    // A convex ring is shorter than any ring around it.
    (perimeter(&ring) <= perimeter(&tight) || area(&tight) <= MAX_GROWTH * area(&ring))
        .then(|| corners(polygon(PADDING_M).into_iter().map(|at| chart.point(at)).collect()))
}

/// How near the route comes to the circle around a ring. It is negative within the circle.
fn clearance(ring: &[Point], chart: &Chart, legs: &[Leg]) -> f64 {
    let offsets = || ring.iter().map(|&corner| chart.offset(corner));
    let centre = offsets().fold(Vector::default(), |sum, at| sum + at) * (1.0 / ring.len() as f64);
    let radius = offsets().map(|at| (at - centre).length()).fold(0.0, f64::max);
    let mut nearest = f64::INFINITY;
    for leg in legs {
        // Most legs are too far away to be worth the exact distance.
        let (way, reach) = (centre - leg.to, nearest + leg.length);
        if way.along(way) < reach * reach {
            nearest = nearest.min(leg.foot(centre).distance);
        }
    }
    nearest - radius
}

fn legs(route: &Mission, chart: &Chart) -> Vec<Leg> {
    let leg = |from, to, sweep| Leg::new(chart.offset(from), chart.offset(to), sweep);
    let (waypoints, mut legs) = (route.waypoints(), Vec::new());
    for (index, &to) in waypoints.iter().enumerate() {
        let sweep = from_centidegrees(route.step(index).arc_cdeg);
        legs.push(leg(waypoints[index.saturating_sub(1)], to, sweep));
        legs.extend(jump(route, index).map(|[from, to]| leg(from, to, 0.0)));
    }
    legs
}

fn keep_nearest(obstacles: &mut Vec<Obstacle>, route: &Mission, notes: &mut Vec<String>) {
    let chart = Chart::around(route.waypoints().first().copied().unwrap_or_default());
    let legs = legs(route, &chart);
    let rank = |obstacle: Obstacle| (clearance(&obstacle.1, &chart, &legs), obstacle);
    let mut ranked: Vec<_> = obstacles.drain(..).map(rank).collect();
    ranked.sort_by(|one, other| one.0.total_cmp(&other.0));

    let (mut room, mut left_out) = (MAX_OBSTACLE_CORNERS, Vec::new());
    for (_, (number, ring)) in ranked {
        if obstacles.len() < MAX_OBSTACLES && ring.len() <= room {
            room -= ring.len();
            obstacles.push((number, ring));
        } else {
            left_out.push(number);
        }
    }
    obstacles.sort_by_key(|(number, _)| *number);

    let (listed, rest) = left_out.split_at(left_out.len().min(LISTED));
    let listed = Vec::from_iter(listed.iter().map(usize::to_string)).join(", ");
    let rest = if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
    let noun = if left_out.len() == 1 { "obstacle" } else { "obstacles" };
    notes.push(format!(
        "the boat holds {MAX_OBSTACLES} obstacles with {MAX_OBSTACLE_CORNERS} corners in all, so it \
         does not avoid these, which are only drawn: {noun} {listed}{rest}"
    ));
}
