//! Each mode gets the boat where it should.

use vehicle_link::{Cause, Mode, Order, Refusal};
use vehicle_pilot::Input;
use vehicle_wire::geo::{self, Vector};

use crate::{Boat, heading, manual};

fn is_done(boat: &Boat) -> bool {
    (boat.report().mode, boat.report().cause) == (Mode::Idle, Cause::Done)
}

#[test]
fn full_thrust_gives_the_published_top_speed() {
    let mut boat = Boat::new("");
    boat.order(manual(100));
    boat.run(30.0);
    assert!((boat.sim.nodes.hull.velocity().length() - 3.0).abs() < 0.05);
}

#[test]
fn the_boat_takes_the_short_turn_and_does_not_dither() {
    for (from, to, turn) in
        [(350, 10, 20.0), (10, 350, -20.0), (179, 181, 2.0), (0, 180, 180.0), (270, 90, 180.0)]
    {
        let mut boat = Boat::new("");
        boat.sim.nodes.hull.heading = f64::from(from).to_radians();
        boat.run(3.0);
        boat.order(heading(from));
        boat.run(20.0);
        boat.order(heading(to));
        let (mut last, mut net, mut total) = (boat.sim.nodes.hull.heading, 0.0f64, 0.0);
        boat.run_until(25.0, |boat| {
            let step = geo::wrap(
                boat.sim.nodes.hull.heading
                    - std::mem::replace(&mut last, boat.sim.nodes.hull.heading),
            );
            net += step.to_degrees();
            total += step.abs().to_degrees();
            false
        });
        let net = if turn == 180.0 { net.abs() } else { net };
        assert!(
            (net - turn).abs() < 2.0 && total < 1.15 * turn.abs() + 8.0,
            "{from} to {to}: {net} of {total}"
        );
    }

    // Even a boat that cannot turn at all keeps pushing to one side.
    let mut boat = Boat::new("");
    boat.sim.nodes.faults.fouled = [true; 2];
    boat.order(heading(180));
    boat.run(0.5);
    let side = boat.thrust()[0].signum();
    assert!(!boat.run_until(20.0, |boat| boat.thrust()[0] * side <= 0.0));
}

#[test]
fn a_cross_current_never_makes_the_boat_orbit() {
    for mode in [Mode::Play, Mode::Path] {
        for towards in (0..360).step_by(45) {
            let mut boat = Boat::new(&format!("model.current = [0.8, {towards}]"));
            boat.start(mode, &[(40.0, 0.0), (40.0, 6.0), (0.0, 6.0), (3.0, 3.0), (30.0, 30.0)]);
            let (mut last, mut turned) = (0.0, 0.0);
            let has_ended = boat.run_until(250.0, |boat| {
                let now = boat.sim.nodes.hull.heading;
                turned += geo::wrap(now - std::mem::replace(&mut last, now)).abs().to_degrees();
                is_done(boat)
            });
            assert!(has_ended && turned < 1000.0, "{mode:?} {towards}: {turned}");
            let miss = (boat.at() - Vector { north: 30.0, east: 30.0 }).length();
            // Pointing at a waypoint, the boat is set aside, and may end at the finish line.
            assert!(
                miss < if mode == Mode::Play { 6.0 } else { 2.5 },
                "{mode:?} {towards}: {miss}"
            );
        }
    }
}

#[test]
fn repeated_waypoints_and_the_date_line_end_well() {
    let repeats =
        [(20.0, 0.0), (20.0, 20.0), (20.0, 20.0), (20.001, 20.0), (20.012, 20.0), (0.0, 40.0)];
    let many = [[(10.0, 0.0); 30].as_slice(), &[(0.0, 40.0)]].concat();
    for mode in [Mode::Play, Mode::Path] {
        for (settings, waypoints) in
            [("", &repeats[..]), ("", &many), ("model.start = [-17, 179.9999]", &repeats)]
        {
            let mut boat = Boat::new(settings);
            boat.start(mode, waypoints);
            assert!(boat.run_until(90.0, is_done), "{mode:?} {settings}");
            assert!((boat.at() - Vector { north: 0.0, east: 40.0 }).length() < 3.0);
        }
    }
}

#[test]
fn a_path_is_held_in_a_current_and_a_wind_that_bend_a_played_mission() {
    let worst = |mode| {
        let mut boat = Boat::new("model = { current = [0.5, 90], wind = [8, 60] }");
        boat.start(mode, &[(0.0, 0.0), (200.0, 0.0)]);
        let mut worst = 0.0f64;
        assert!(boat.run_until(300.0, |boat| {
            let is_settled = (50.0..190.0).contains(&boat.at().north);
            worst = worst.max(if is_settled { boat.at().east.abs() } else { 0.0 });
            is_done(boat)
        }));
        worst
    };
    let [path, play] = [Mode::Path, Mode::Play].map(worst);
    assert!(path < 0.3 && play > 5.0, "{path} {play}");
}

#[test]
fn the_boat_does_not_weave_at_any_speed_or_angle_to_the_current() {
    for (speed_mm_s, towards) in
        [800, 1500, 2400].into_iter().flat_map(|speed| [0, 45, 90, 135, 180].map(|to| (speed, to)))
    {
        let mut boat = Boat::new(&format!("model.current = [0.5, {towards}]"));
        boat.load(&[(0.0, 0.0), (900.0, 0.0)], &[]);
        boat.order(Order { speed_mm_s, ..Order::enter(Mode::Path) });
        boat.run(70.0);
        let settled = boat.sim.nodes.hull.heading;
        let strays = |boat: &Boat| {
            geo::wrap(boat.sim.nodes.hull.heading - settled).abs() > 0.07
                || boat.at().east.abs() > 0.3
        };
        assert!(!boat.run_until(60.0, strays), "{speed_mm_s} mm/s, {towards}°: {:?}", boat.at());
    }
}

#[test]
fn goto1_stops_at_the_first_waypoint_and_a_mission_can_change_under_way() {
    let mut boat = Boat::new("");
    assert_eq!(boat.try_order(Order::enter(Mode::Play)), Refusal::Mission);
    boat.start(Mode::GoToFirst, &[(-20.0, 10.0), (100.0, 100.0)]);
    assert!(
        boat.run_until(60.0, is_done)
            && (boat.at() - Vector { north: -20.0, east: 10.0 }).length() < 2.5
    );
    assert_eq!(boat.thrust(), [0.0; 2]);

    boat.run(1.0);
    boat.order(Order { waypoint: 1, speed_mm_s: 2000, ..Order::enter(Mode::Path) });
    boat.run(20.0);
    assert!((boat.sim.nodes.hull.velocity().length() - 2.0).abs() < 0.1);
    boat.load(&[(-20.0, 10.0), (40.0, -20.0)], &[]);
    assert!(
        boat.run_until(90.0, is_done)
            && (boat.at() - Vector { north: 40.0, east: -20.0 }).length() < 2.5
    );
}

#[test]
fn station_is_kept_in_calm_and_in_a_current() {
    for current in [0.0, 0.3, 0.8] {
        let mut boat = Boat::new(&format!("model.current = [{current}, 200]"));
        boat.order(Order::enter(Mode::Hold));
        let station = boat.at();
        boat.run(90.0);
        assert!(!boat.run_until(600.0, |boat| (boat.at() - station).length() > 3.0), "{current}");
    }
}

#[test]
fn the_guest_computer_steers_until_it_falls_silent() {
    let mut boat = Boat::new("");
    assert_eq!(boat.try_order(Order::enter(Mode::Grex)), Refusal::NoGrex);
    for second in 0..30 {
        [&b"HEADING -9"[..], b"0 1.0\r\n"].iter().for_each(|part| boat.sim.feed(Input::Grex(part)));
        if second == 0 {
            boat.order(Order::enter(Mode::Grex));
        }
        boat.run(1.0);
    }
    assert!((boat.sim.nodes.hull.velocity() - Vector { north: 0.0, east: -1.0 }).length() < 0.1);
    let line = String::from_utf8(boat.sim.pilot.grex_line().to_vec()).unwrap();
    let words: Vec<_> = line.split(' ').collect();
    assert_eq!((words[0], &words[2][..5], words[8]), ("NAV", "38.68", "grex\n"));
    boat.run(2.5);
    assert_eq!((boat.report().cause, boat.thrust()), (Cause::GrexLost, [0.0; 2]));
}
