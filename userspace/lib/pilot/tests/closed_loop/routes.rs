//! The boat keeps to the water: it brakes before a boundary, and goes round one on its way.

use vehicle_link::{Alarms, Mission, Mode, Order, Reason};
use vehicle_wire::geo::Point;

use crate::boat::Boat;
use crate::settings::{hulls, safest};
use crate::{heading, manual};

type Corners = &'static [(f64, f64)];

const BOX: Corners = &[(-20.0, -50.0), (-20.0, 50.0), (40.0, 50.0), (40.0, -50.0)];
/// Two arms, with the start at the end of one.
const U: Corners = &[
    (-15.0, -15.0),
    (90.0, -15.0),
    (90.0, 65.0),
    (-15.0, 65.0),
    (-15.0, 35.0),
    (60.0, 35.0),
    (60.0, 15.0),
    (-15.0, 15.0),
];
const ISLAND: Corners = &[(20.0, -12.0), (20.0, 20.0), (35.0, 20.0), (35.0, -12.0)];

/// Gives the fence and the obstacle.
fn load(
    boat: &mut Boat,
    waypoints: &[(f64, f64)],
    fence: Corners,
    obstacle: Corners,
) -> [Vec<Point>; 2] {
    let [waypoints, fence, obstacle] =
        [waypoints, fence, obstacle].map(|metres| boat.points(metres));
    let obstacles = Vec::from_iter(Some(obstacle.clone()).filter(|corners| !corners.is_empty()));
    boat.load_mission(Mission::new(&waypoints, &fence).unwrap().with(&obstacles, &[], false));
    [fence, obstacle]
}

/// Runs until the mode changes, and checks all the while that the boat is afloat.
#[track_caller]
fn sail_within(boat: &mut Boat, [fence, obstacle]: &[Vec<Point>; 2]) {
    let mode = boat.sim.pilot.mode();
    assert!(boat.run_until(400.0, |boat| {
        let here = boat.sim.nodes.state().position;
        assert!(
            (fence.is_empty() || here.is_inside(fence)) && !here.is_inside(obstacle),
            "{:?}",
            boat.at()
        );
        boat.sim.pilot.mode() != mode
    }));
}

#[test]
fn the_boat_stops_short_of_a_fence_or_an_obstacle_in_its_way() {
    for (name, hull) in hulls() {
        for (fence, obstacle, limit) in [(BOX, &[][..], 40.0), (&[], ISLAND, 20.0)] {
            for order in [Order::enter(Mode::Path), Order::enter(Mode::Play), heading(0)] {
                let mut boat = Boat::new(&hull);
                let bounds = load(&mut boat, &[(0.0, 0.0), (100.0, 0.0)], fence, obstacle);
                boat.order(Order { speed_mm_s: 2500, ..order });
                sail_within(&mut boat, &bounds);
                boat.run(60.0);
                assert_eq!(
                    (boat.reason(), boat.report().alarms.bits),
                    (Reason::Blocked, Alarms::BLOCKED),
                    "{name} {order:?}"
                );
                assert!(
                    (limit - 5.0..limit).contains(&boat.at().north),
                    "{name} {order:?}: {:?}",
                    boat.at()
                );
            }
        }
    }
}

#[test]
fn a_boat_that_is_set_towards_the_fence_holds_inside_and_one_that_is_outside_comes_back() {
    for (name, hull) in hulls() {
        for order in [heading(0), manual(30)] {
            let mut boat = Boat::new(&format!("{hull}{}model.current = [0.4, 20]", safest()));
            load(&mut boat, &[], BOX, &[]);
            boat.order(order);
            assert!(
                boat.run_until(90.0, |boat| boat.sim.pilot.mode() == Mode::Hold),
                "{name} {:?}",
                boat.reason()
            );
            boat.run(60.0);
            let strays = |boat: &Boat| {
                !(30.0..40.0).contains(&boat.at().north) || boat.sim.pilot.mode() != Mode::Hold
            };
            assert!(
                !boat.run_until(120.0, strays),
                "{name} {order:?}: {:?} {:?}",
                boat.reason(),
                boat.at()
            );
        }
    }
}

#[test]
fn the_ways_to_a_first_waypoint_and_home_go_round_and_allocate_nothing() {
    for (name, hull) in hulls() {
        for (fence, obstacle, goal) in [(U, &[][..], (0.0, 50.0)), (&[], ISLAND, (60.0, 0.0))] {
            for mode in [Mode::Path, Mode::GoToFirst] {
                let mut boat = Boat::new(&format!("{hull}model.current = [0.3, 70]"));
                let bounds = load(&mut boat, &[goal], fence, obstacle);
                let counted = allocation_counter::measure(|| {
                    for (mode, (north, east)) in [(mode, goal), (Mode::Home, (0.0, 0.0))] {
                        boat.order(Order::enter(mode));
                        sail_within(&mut boat, &bounds);
                        let miss = (boat.at().north - north).hypot(boat.at().east - east);
                        assert!(
                            boat.reason() == Reason::Done && miss < 5.0,
                            "{name} {mode:?}: {:?} {miss}",
                            boat.reason()
                        );
                        boat.run(0.5);
                    }
                });
                assert_eq!(counted.count_total, 0);
            }
        }
    }
}

#[test]
fn lanes_that_end_or_run_close_by_the_fence_are_sailed() {
    for (name, hull) in hulls() {
        let mut boat = Boat::new(&hull);
        let bounds =
            load(&mut boat, &[(0.0, 0.0), (38.0, 0.0), (38.0, 48.0), (0.0, 48.0)], BOX, &[]);
        boat.order(Order::enter(Mode::Path));
        sail_within(&mut boat, &bounds);
        assert_eq!(boat.reason(), Reason::Done, "{name}");
    }
}

#[test]
fn a_home_that_is_out_of_bounds_is_approached_and_no_arrival_is_reported() {
    let mut boat = Boat::new("autopilot.home = [38.689, -9.225]");
    let bounds = load(&mut boat, &[], BOX, &[]);
    boat.order(Order::enter(Mode::Home));
    sail_within(&mut boat, &bounds);
    boat.run(30.0);
    assert_eq!((boat.sim.pilot.mode(), boat.reason()), (Mode::Hold, Reason::NoRoute));
    assert!((32.0..40.0).contains(&boat.at().north) && boat.report().alarms.has(Alarms::BLOCKED));
}
