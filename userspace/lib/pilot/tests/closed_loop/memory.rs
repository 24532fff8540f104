//! Home, the mission and the place in it outlast a restart.

use fastrand::Rng;
use vehicle_link::{Mode, Order, Reason};
use vehicle_model::Hull;
use vehicle_wire::geo::Vector;

use crate::boat::{Boat, KEY};
use crate::settings;
use crate::trials::SURVEY;

/// Restarted on the survey's third lane, with a console that has no mission.
fn restarted() -> Boat {
    let mut boat = Boat::new("");
    boat.start(Mode::Path, &SURVEY);
    boat.run(190.0);
    boat.console.set_mission(None, boat.sim.now);
    boat.sim.restart(KEY, 2);
    boat
}

fn go_home(boat: &mut Boat) {
    boat.run(4.0);
    boat.order(Order::enter(Mode::Home));
    assert!(boat.run_until(200.0, |boat| boat.reason() == Reason::Done));
}

#[test]
fn the_boat_waits_for_an_order_and_can_then_resume_and_go_home() {
    let mut boat = restarted();
    assert!(!boat.run_until(60.0, |boat| boat.thrust() != [0.0; 2]));
    let report = boat.report();
    assert_eq!((boat.reason(), report.waypoint), (Reason::Start, 5));
    boat.order(Order {
        mission: report.mission,
        waypoint: Order::CARRY_ON,
        ..Order::enter(Mode::Path)
    });
    assert!(boat.run_until(200.0, |boat| boat.reason() == Reason::Done));
    assert!((boat.at() - Vector { north: 0.0, east: 30.0 }).length() < 3.0);
    go_home(&mut boat);
    assert!(boat.at().length() < 3.0);
}

#[test]
fn home_moves_when_the_boat_has_been_carried_far_or_the_operator_says_so() {
    let mut carried = restarted();
    let lake = Vector { north: 9000.0, east: 0.0 };
    let hull = &carried.sim.nodes.hull;
    carried.sim.nodes.hull =
        Hull::new(hull.particulars.clone(), hull.weather, carried.chart.point(lake), 0.0);
    go_home(&mut carried);
    assert!((carried.at() - lake).length() < 3.0);

    let mut told = restarted();
    told.run(60.0);
    told.order(Order { waypoint: Order::SET_HOME, ..Order::enter(Mode::Idle) });
    let here = told.at();
    told.sim.restart(KEY, 3);
    go_home(&mut told);
    assert!(here.length() > 30.0 && (told.at() - here).length() < 3.0);
}

#[test]
fn damaged_bytes_are_refused_whole() {
    let (mut bytes, mut rng) = (Vec::new(), Rng::with_seed(8));
    restarted().sim.pilot.remember(&mut bytes);
    let (mut pilot, _) = settings::read("");
    for _ in 0..2000 {
        let mut damaged = bytes.clone();
        match rng.bool() {
            true => damaged.truncate(rng.usize(..bytes.len())),
            false => damaged[rng.usize(..bytes.len())] ^= rng.u8(1..),
        }
        assert!(pilot.recall(&damaged).is_none() && pilot.mission().id() == 0);
    }
    assert!(pilot.recall(&bytes).is_some() && pilot.mission().waypoints().len() == SURVEY.len());
    assert!(!pilot.has_changes_to_keep());
}
