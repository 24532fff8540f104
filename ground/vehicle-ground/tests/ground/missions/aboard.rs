//! What a boat is sent, the lines of its legs, and the hazards on them.

use std::f64::consts::TAU;

use vehicle_ground::mission::{Document, Program, assemble, hazards, line};
use vehicle_link::{MAX_OBSTACLES, Step};
use vehicle_wire::geo::{Point, Vector};

use crate::support::{assert_has, chart};

/// From metres north and east.
fn points(offsets: &[(f64, f64)]) -> Vec<Point> {
    offsets.iter().map(|&(north, east)| chart().point(Vector { north, east })).collect()
}

fn square(north: f64, east: f64, half: f64) -> Vec<Point> {
    let corners = [(-half, -half), (half, -half), (half, half), (-half, half)];
    points(&corners.map(|corner| (north + corner.0, east + corner.1)))
}

#[test]
fn legs_arcs_and_the_way_back_are_named() {
    let waypoints = points(&[(0.0, 0.0), (100.0, 0.0), (100.0, 100.0)]);
    let fence = square(50.0, 50.0, 70.0);
    let document = Document {
        waypoints,
        fence,
        obstacles: vec![square(50.0, 50.0, 5.0)],
        ..Document::default()
    };
    let plain = assemble(&document, &Program::default()).unwrap().0;
    assert_eq!(hazards(&plain, &[], 19.0), [""; 0]);
    assert_eq!(
        hazards(&plain, &[], 21.0)[0],
        "the leg to waypoint 2 passes within 21 m of the fence"
    );
    let narrow = square(50.0, 0.0, 60.0);
    assert_eq!(hazards(&plain, &narrow, 0.0), ["the leg to waypoint 3 leaves the vehicle's fence"]);

    let mut steps = vec![Step::default(); 3];
    steps[1].arc_cdeg = 18_000;
    steps[2].repeats = 1;
    let mission = assemble(&document, &Program { steps, returns_home: false }).unwrap().0;
    assert_eq!(
        hazards(&mission, &[], 0.0),
        [
            "the leg to waypoint 2 leaves the fence",
            "the leg from waypoint 3 back to 1 crosses an obstacle"
        ]
    );
    let legs = line(&mission);
    assert_eq!([&legs[0], &legs[2]], [&document.waypoints[..1], &document.waypoints[1..]]);
    // A turn to starboard on the way north bulges to the west.
    for offset in legs[1].iter().map(|&point| chart().offset(point)) {
        let radius = (offset - Vector { north: 50.0, east: 0.0 }).length();
        assert!((radius - 50.0).abs() < 0.05 && offset.east < 0.05, "{offset:?}");
    }
}

#[test]
fn a_long_list_of_hazards_is_cut() {
    let waypoints = points(&[(0.0, 0.0), (100.0, 0.0)].repeat(50));
    let document = Document { waypoints, fence: square(0.0, 0.0, 9.0), ..Document::default() };
    let found = hazards(&assemble(&document, &Program::default()).unwrap().0, &[], 0.0);
    assert_eq!(found[8..], ["and 91 more such legs"]);
}

#[test]
fn the_obstacles_nearest_the_route_go_aboard() {
    let obstacles =
        Vec::from_iter((0..70).rev().map(|rank| square(500.0, 20.0 * f64::from(rank), 3.0)));
    let waypoints = points(&[(0.0, 0.0), (1000.0, 0.0)]);
    let document = Document { waypoints, obstacles, ..Document::default() };
    let (mission, notes) = assemble(&document, &Program::default()).unwrap();
    assert_eq!(Vec::from_iter(mission.obstacles()), document.obstacles[70 - MAX_OBSTACLES..]);
    assert_has(&notes[0], "only drawn: obstacles 6, 5, 4, 3, 2, 1");
}

#[test]
fn a_simplified_obstacle_encloses_the_real_one() {
    let mut rng = fastrand::Rng::with_seed(6);
    for _ in 0..50 {
        let ellipse = |_| {
            let axis = Vector::towards(rng.f64() * TAU, 1.0);
            let [length, width] = [(); 2].map(|()| 2.0 + rng.f64() * 200.0);
            let corner = |index| {
                let (sin, cos) = (f64::from(index) * TAU / 64.0).sin_cos();
                chart().point(axis.veered(length * cos, width * sin))
            };
            Vec::from_iter((0..64).map(corner))
        };
        let document =
            Document { obstacles: (0..16).map(ellipse).collect(), ..Document::default() };
        let (mission, notes) = assemble(&document, &Program::default()).unwrap();
        assert_eq!(notes, ["to fit aboard, polygons of 16 corners enclose 16 round obstacles"]);
        for (sent, real) in mission.obstacles().zip(&document.obstacles) {
            assert!(real.iter().all(|corner| corner.is_inside(sent)));
        }
    }
}
