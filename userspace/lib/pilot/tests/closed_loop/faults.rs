//! Faults that no node reports, the monitors that find them, and each failsafe's choices.

use fastrand::Rng;
use vehicle_link::{Alarms, Cause, Mode, Order, Phase, Reason, Refusal};
use vehicle_pilot::Input;
use vehicle_wire::geo::Vector;

use crate::boat::Boat;
use crate::settings::{hulls, safest};
use crate::trials::{self, SURVEY};
use crate::{heading, manual};

/// 40 s into the survey.
fn under_way(settings: &str) -> Boat {
    let mut boat = Boat::new(settings);
    boat.start(Mode::Path, &SURVEY);
    boat.run(40.0);
    boat
}

fn state(boat: &Boat) -> (Mode, Reason) {
    (boat.sim.pilot.mode(), boat.reason())
}

#[test]
fn each_fault_stops_the_boat_in_time_with_its_own_alarm_and_one_for_old_consoles() {
    for (name, hull) in hulls() {
        for (fault, alarms) in [
            ("frozen GPS", Alarms::FROZEN),
            ("frozen compass", Alarms::FROZEN),
            ("lasting jump", Alarms::DISAGREE),
            ("dead thruster", Alarms::PROGRESS),
            ("reversed thruster", Alarms::TURN | Alarms::TRACK),
            ("swapped thrusters", Alarms::TURN),
            ("aground", Alarms::PROGRESS),
            ("empty battery", Alarms::BATTERY),
            ("silent sounder", Alarms::SOUNDER),
        ] {
            let mut boat = under_way(&format!("{hull}autopilot.min_depth_m = 1"));
            trials::inject(&mut boat, fault, &mut Rng::with_seed(1));
            assert!(
                boat.run_until(45.0, |boat| boat.sim.pilot.mode() == Mode::Idle),
                "{name}: {fault}"
            );
            boat.run(15.0);
            let (told, _) = boat.console.report().unwrap();
            assert!(
                told.alarms.has(alarms) && !matches!(told.cause, Cause::Done | Cause::Order),
                "{name}, {fault}: {told:?}"
            );
            assert!(boat.thrust() == [0.0; 2] && trials::off_route(&SURVEY, boat.at()) < 30.0);
        }
    }
}

#[test]
fn a_compass_that_is_turned_round_is_found_whether_it_turns_under_way_or_before() {
    for (name, hull) in hulls() {
        let [mut early, mut late] =
            [Boat::new(&format!("{hull}model.compass_bias_deg = 180")), under_way(&hull)];
        early.start(Mode::Path, &SURVEY);
        late.sim.nodes.damage.compass_turn = std::f64::consts::PI;
        for mut boat in [early, late] {
            boat.run(45.0);
            assert!(
                boat.report().alarms.has(Alarms::DISAGREE | Alarms::TRACK),
                "{name}: {:?}",
                state(&boat)
            );
            assert!(
                boat.thrust() == [0.0; 2] && trials::off_route(&SURVEY, boat.at()) < 30.0,
                "{name}: {:?}",
                boat.at()
            );
        }
    }
}

#[test]
fn wild_fixes_and_short_gaps_do_not_disturb_a_survey() {
    for ((name, hull), seed) in hulls().into_iter().cycle().zip(0..20) {
        let (mut boat, mut rng) = (under_way(&hull), Rng::with_seed(seed));
        for fault in ["one wild fix", "lost fix", "no navigation"].into_iter().cycle().take(60) {
            let seconds = trials::inject(&mut boat, fault, &mut rng).min(2.0);
            boat.run(seconds);
            boat.sim.nodes.damage = Default::default();
            boat.sim.nodes.faults = Default::default();
            if boat.run_until(6.0, |boat| boat.sim.pilot.mode() != Mode::Path) {
                break;
            }
            assert!(
                trials::off_route(&SURVEY, boat.at()) < 3.0,
                "{name}: {fault} at {:?}",
                boat.at()
            );
        }
        assert_eq!(state(&boat), (Mode::Idle, Reason::Done), "{name} {seed}");
        assert!((boat.at() - Vector { north: 0.0, east: 30.0 }).length() < 3.5);
    }
}

#[test]
fn the_way_home_goes_on_when_the_fix_returns_unless_the_operator_has_stopped_the_boat() {
    for is_stopped in [false, true] {
        let mut boat = under_way("autopilot.on_link_loss = 'home'");
        boat.sim.link_loss = 1.0;
        boat.run(15.0);
        boat.sim.nodes.faults.no_fix = true;
        boat.run(30.0);
        assert_eq!(
            (state(&boat), boat.sim.pilot.details().phase()),
            ((Mode::Idle, Reason::NavigationLost), Phase::Suspended)
        );
        if is_stopped {
            boat.sim.link_loss = 0.0;
            boat.order(Order::enter(Mode::Idle));
        }
        boat.sim.nodes.faults.no_fix = false;
        boat.run(90.0);
        let expected =
            if is_stopped { (Mode::Idle, Reason::Order) } else { (Mode::Hold, Reason::LinkLost) };
        assert_eq!((state(&boat), boat.at().length() < 3.0), (expected, !is_stopped));
    }
}

#[test]
fn a_low_battery_sends_the_boat_home_while_it_can_still_get_there() {
    for (name, hull) in hulls() {
        for towards in [0, 180] {
            let mut boat = Boat::new(&format!(
                "{hull}{}model.endurance_s = 400\nmodel.current = [0.5, {towards}]",
                safest()
            ));
            boat.order(heading(0));
            assert!(boat.run_until(2000.0, |boat| boat.sim.pilot.mode() == Mode::Home));
            let far = boat.at().north;
            assert!(boat.run_until(2000.0, |boat| boat.sim.pilot.mode() != Mode::Home));
            let charge = boat.sim.nodes.charge[0];
            assert_eq!(state(&boat), (Mode::Hold, Reason::LowBattery), "{name} {towards}");
            assert!(
                far > 200.0 && charge > 0.05 && boat.at().length() < 6.0,
                "{name} {towards}: {far} {charge}"
            );
            boat.run(1.0);
            assert_eq!(boat.try_order(heading(0)), Refusal::Node);
            assert_eq!(boat.console.details().unwrap().objection(), Some(Reason::LowBattery));
        }
    }
}

#[test]
fn the_gauges_first_step_is_no_alarm_far_from_home() {
    let mut boat = Boat::new("autopilot.home = [38.73, -9.225]");
    boat.sim.nodes.charge = [0.6001; 2];
    boat.sim.restart(crate::KEY, 2);
    boat.run(4.0);
    boat.order(heading(0));
    assert!(!boat.run_until(1800.0, |boat| boat.report().alarms.bits != 0));
}

#[test]
fn a_sensor_program_can_give_the_charge_and_an_operator_at_the_controls_is_only_warned() {
    let mut boat = Boat::new("");
    boat.order(manual(20));
    boat.sim.feed(Input::Sensor(b"1 battery_percent 7"));
    boat.run(5.0);
    let report = boat.report();
    assert_eq!(
        (report.mode, report.alarms.bits, report.batteries),
        (Mode::Manual, Alarms::BATTERY, [7; 2])
    );
}

#[test]
fn at_a_missions_end_the_setting_decides_and_a_lost_link_does_not_undo_that() {
    for (end, link, mode, north) in [
        ("stop", "home", Mode::Idle, 60.0..200.0),
        ("hold", "stop", Mode::Hold, 35.0..45.0),
        ("hold", "home", Mode::Hold, -4.0..6.0),
        ("home", "stop", Mode::Hold, -4.0..6.0),
    ] {
        let mut boat = Boat::new(&format!(
            "autopilot = {{ on_mission_end = '{end}', on_link_loss = '{link}' }}\nmodel.current = [0.3, 0]"
        ));
        boat.start(Mode::Path, &[(40.0, 0.0)]);
        assert!(boat.run_until(60.0, |boat| boat.reason() == Reason::Done));
        boat.sim.link_loss = 1.0;
        boat.run(150.0);
        assert!(
            boat.sim.pilot.mode() == mode && north.contains(&boat.at().north),
            "{end} {link}: {:?}",
            boat.at()
        );
    }
}

#[test]
fn a_failsafe_that_fails_in_its_turn_ends_in_a_stop() {
    for fault in ["aground", "swapped thrusters", "lasting jump"] {
        let mut boat = under_way(
            "autopilot = { on_no_progress = 'home', on_off_track = 'home', on_link_loss = 'home' }",
        );
        trials::inject(&mut boat, fault, &mut Rng::with_seed(1));
        boat.run(90.0);
        boat.sim.link_loss = 1.0;
        assert!(
            !boat.run_until(120.0, |boat| boat.thrust() != [0.0; 2]),
            "{fault}: {:?}",
            state(&boat)
        );
    }
}

#[test]
fn seeded_faults_give_no_false_arrival_and_a_healthy_boat_no_alarm() {
    for (name, hull) in hulls() {
        for seed in 0..40 {
            let mishap = trials::mishap(&hull, seed);
            let is_found = mishap.reason != Reason::Order && mishap.seconds < 1200.0;
            assert!(
                is_found && mishap.astray_m < 30.0 && mishap.miss_m.is_none_or(|miss| miss < 7.0),
                "{name} {seed} {}: {mishap:?}",
                mishap.fault
            );
        }
        assert_eq!(trials::healthy_hour(&hull, 1), 0, "{name}");
    }
}
