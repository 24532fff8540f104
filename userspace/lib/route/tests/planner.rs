//! Routes through seeded waters, judged by dense sampling that uses none of the crate's geometry.

use std::f64::consts::TAU;

use fastrand::Rng;
use vehicle_route::{Area, Boundary, Planner, Progress};
use vehicle_wire::geo::{Chart, Point, Vector};

const MARGIN_M: f64 = 3.0;
/// The planner keeps nine tenths of the margin, and a third of that where the water is narrow.
const WIDE_M: f64 = 0.89 * MARGIN_M;
const NARROW_M: f64 = WIDE_M / 3.0;
const SAMPLE_M: f64 = 0.25;

/// The first polygon is the fence, and the others are obstacles.
struct Waters {
    polygons: Vec<Vec<Point>>,
    area: Area,
}

fn chart() -> Chart {
    Chart::around(Point::from_degrees(38.7, -9.2).unwrap())
}

/// A polygon with bays and spits, in either direction.
fn star(rng: &mut Rng, centre: Vector, radius: f64, corners: u32) -> Vec<Point> {
    let turn = if rng.bool() { TAU } else { -TAU } / f64::from(corners);
    let corner = |index| {
        let bearing = (f64::from(index) + 0.4 * rng.f64()) * turn;
        chart().point(centre + Vector::towards(bearing, radius * (0.3 + 0.7 * rng.f64())))
    };
    (0..corners).map(corner).collect()
}

fn anywhere(rng: &mut Rng, radius: f64) -> Vector {
    Vector::towards(rng.f64() * TAU, rng.f64().sqrt() * radius)
}

impl Waters {
    fn new(polygons: Vec<Vec<Point>>) -> Self {
        let mut area = Area::with_capacity(0, 0);
        area.add(Boundary::Fence, &polygons[0]);
        polygons[1..].iter().for_each(|corners| area.add(Boundary::Obstacle, corners));
        Self { polygons, area }
    }

    fn any(rng: &mut Rng) -> Self {
        let mut polygons = vec![star(rng, Vector::default(), 200.0, 16)];
        for _ in 0..rng.usize(..10) {
            let (centre, corners) = (anywhere(rng, 120.0), rng.u32(3..9));
            polygons.push(star(rng, centre, 35.0, corners));
        }
        Self::new(polygons)
    }

    /// From the test's chart to the area's.
    fn at(&self, offset: Vector) -> Vector {
        self.area.chart.offset(chart().point(offset))
    }

    /// The distance to the nearest boundary. It is negative out of the water.
    fn clearance(&self, at: Vector) -> f64 {
        let (chart, mut nearest) = (self.area.chart, f64::INFINITY);
        for polygon in &self.polygons {
            for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
                let (way, edge) = (at - chart.offset(from), chart.offset(to) - chart.offset(from));
                let rest = way - edge * (way.along(edge) / edge.along(edge)).clamp(0.0, 1.0);
                nearest = nearest.min(rest.north.hypot(rest.east));
            }
        }
        let mut insides = self.polygons.iter().map(|polygon| chart.point(at).is_inside(polygon));
        let is_afloat = insides.next() == Some(true) && !insides.any(|is_inside| is_inside);
        if is_afloat { nearest } else { -nearest }
    }

    fn least_clearance(&self, route: &[Vector]) -> f64 {
        let mut least = f64::INFINITY;
        for leg in route.windows(2) {
            let (way, mut sailed) = (leg[1] - leg[0], 0.0);
            while sailed < way.length() {
                let clearance = self.clearance(leg[0] + way.unit() * sailed);
                least = least.min(clearance);
                sailed += (clearance - MARGIN_M).max(SAMPLE_M);
            }
        }
        least
    }

    /// The route with both its ends, which is planned without allocating.
    fn route(&self, from: Vector, to: Vector) -> Option<Vec<Vector>> {
        let mut planner = Planner::with_capacity(self.polygons.iter().map(Vec::len).sum());
        let mut outcome = None;
        let counted = allocation_counter::measure(|| {
            planner.start(from, to, MARGIN_M);
            let mut slices = (0..100_000).map(|_| planner.work(&self.area));
            outcome = slices.find(|progress| *progress != Progress::Working);
        });
        assert_eq!(counted.count_total, 0);
        let Progress::Found(mut next) = outcome.expect("planning ends") else { return None };
        let mut route = vec![from];
        while let Some(index) = next {
            let (at, after) = planner.node(index).unwrap();
            route.push(at);
            next = after;
            assert!(route.len() < 1000);
        }
        route.push(to);
        Some(route)
    }
}

#[test]
fn a_route_stays_in_the_water_and_keeps_its_margin() {
    let (mut tried, mut found, mut wide, mut bent) = (0, 0, 0, 0);
    for seed in 0..1500 {
        let mut rng = Rng::with_seed(seed);
        let waters = Waters::any(&mut rng);
        let ends = [(); 2].map(|()| waters.at(anywhere(&mut rng, 140.0)));
        let room = ends.map(|end| waters.clearance(end)).into_iter().fold(f64::INFINITY, f64::min);
        let route = waters.route(ends[0], ends[1]);
        // Near a boundary, and on a short hop, a route need only stay afloat.
        let needs_margin = room > MARGIN_M && (ends[1] - ends[0]).length() > 3.0 * MARGIN_M;
        tried += u32::from(needs_margin);
        let Some(route) = route.filter(|_| room > 0.02) else { continue };
        let least = waters.least_clearance(&route);
        assert!(least > if needs_margin { NARROW_M } else { -0.02 }, "seed {seed}: {least} m");
        if needs_margin {
            found += 1;
            wide += u32::from(least > WIDE_M);
            bent += u32::from(route.len() > 2);
        }
    }
    let counts = format!("{tried} tried, {found} found, {wide} wide, {bent} bent");
    println!("{counts}");
    assert!(found * 100 > tried * 95 && wide * 100 > found * 95 && bent > 100, "{counts}");
}

#[test]
fn a_u_is_sailed_round_and_a_wall_across_it_leaves_no_route() {
    let polygon = |corners: &[(i32, i32)]| {
        let point = |&(north, east): &(i32, i32)| {
            chart().point(Vector { north: north.into(), east: east.into() })
        };
        Vec::from_iter(corners.iter().map(point))
    };
    let fence = polygon(&[
        (0, 0),
        (100, 0),
        (100, 30),
        (30, 30),
        (30, 70),
        (100, 70),
        (100, 100),
        (0, 100),
    ]);
    // The wall leaves a gap of this many metres, which is too narrow for the margin below 6.
    for (gap, least) in [(20, Some(WIDE_M)), (4, Some(NARROW_M)), (1, None), (-5, None)] {
        let wall = polygon(&[(gap, 45), (40, 45), (40, 55), (gap, 55)]);
        let waters = Waters::new(vec![fence.clone(), wall]);
        let [from, to] = [15.0, 85.0].map(|east| waters.at(Vector { north: 90.0, east }));
        let route = waters.route(from, to);
        assert_eq!(route.is_some(), least.is_some(), "a gap of {gap} m");
        if let Some((route, least)) = route.zip(least) {
            assert!(waters.least_clearance(&route) > least);
            assert!(route.windows(2).map(|leg| (leg[1] - leg[0]).length()).sum::<f64>() < 240.0);
        }
    }
}
