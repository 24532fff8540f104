//! Restarts, homes, reasons and old boats, against the boat's own autopilot.

use vehicle_console::control::{Request, State};
use vehicle_console::health;
use vehicle_console::profile::Profile;
use vehicle_link::{Alarms, Cause, Details, Mission, Mode, Phase, Reason, Report, Step};
use vehicle_wire::geo::Chart;

use crate::common::{assert_has, at};
use crate::sea::Sea;

/// A triangle that is sailed three times, with a wait at its second corner.
fn laps() -> Mission {
    let mut steps = [Step::default(); 3];
    steps[1].wait_s = 5;
    steps[2].repeats = 2;
    let route = Mission::new(&[at(10.0, 0.0), at(40.0, 0.0), at(25.0, 30.0)], &[]).unwrap();
    route.with(&[], &steps, true).unwrap()
}

fn lap(sea: &Sea) -> u16 {
    sea.station.details().unwrap().lap
}

fn phase(sea: &Sea) -> Phase {
    sea.station.details().unwrap().phase()
}

fn in_second_lap() -> Sea {
    let mut sea = Sea::new();
    sea.mission = laps().into();
    sea.press("P");
    sea.sail_until(|sea, report| lap(sea) == 1 && report.waypoint == 1);
    sea
}

#[track_caller]
fn assert_sails_on(sea: &mut Sea) {
    let report = sea.wait(1.5);
    assert_eq!((report.mode, report.waypoint, lap(sea)), (Mode::Path, 1, 1));
}

#[test]
fn a_pause_costs_no_lap_and_a_finished_mission_starts_again() {
    let mut sea = in_second_lap();
    sea.press("K");
    assert!(sea.station.is_interrupted());
    sea.press("P");
    assert_sails_on(&mut sea);
    sea.sail_until(|sea, _| phase(sea) == Phase::Waiting);
    sea.sail_until(|sea, _| phase(sea) == Phase::Returning);
    sea.sail_until(|_, report| report.cause == Cause::Done);
    sea.wait(2.0);
    assert!(!sea.station.is_interrupted());
    assert_eq!(sea.press("P").waypoint, 0);
}

#[test]
fn a_restarted_boat_lies_still_with_its_mission_until_it_is_told_to_go_on() {
    for restarts_console in [false, true] {
        let mut sea = in_second_lap();
        sea.restart_boat();
        if restarts_console {
            sea.restart_console();
        }
        let report = sea.wait(10.0);
        assert_eq!(
            (report.mode, report.cause, report.mission),
            (Mode::Idle, Cause::Start, laps().id())
        );
        assert_eq!(
            (sea.station.is_interrupted(), sea.station.state(sea.voyage.now).next),
            (true, 1)
        );
        sea.press("P");
        assert_sails_on(&mut sea);
    }
}

#[test]
fn resuming_needs_no_mission_on_screen_and_replaces_none() {
    let mut sea = Sea::new();
    assert_eq!(sea.station.resume(sea.voyage.now), Err("the boat holds no mission"));
    let mut sea = in_second_lap();
    sea.restart_boat();
    sea.restart_console();
    assert_has(sea.station.resume(sea.voyage.now).unwrap_err(), "no link");
    sea.plan(&[at(-50.0, 0.0)]);
    sea.wait(10.0);
    sea.station.resume(sea.voyage.now).unwrap();
    assert_sails_on(&mut sea);
    assert_eq!(sea.wait(0.0).mission, laps().id());
}

#[test]
fn a_new_mission_does_not_begin_at_the_old_ones_place() {
    let mut sea = in_second_lap();
    sea.restart_boat();
    sea.restart_console();
    sea.wait(10.0);
    sea.plan(&[at(-50.0, 0.0), at(-90.0, 0.0)]);
    sea.press("S");
    sea.wait(3.0);
    sea.station.resume(sea.voyage.now).unwrap();
    let report = sea.wait(1.0);
    assert_eq!((report.mode, report.waypoint), (Mode::Path, 0));
}

#[test]
fn making_this_home_stops_the_boat_and_is_where_it_returns() {
    let mut sea = Sea::new();
    sea.press("H");
    sea.wait(40.0);
    sea.station.set_home(sea.voyage.now).unwrap();
    let home = sea.wait(0.3);
    assert_eq!(home.mode, Mode::Idle);
    assert_eq!(sea.station.news.complaints, ["home is now here"]);
    sea.press("H");
    sea.wait(30.0);
    sea.press("B");
    let back = sea.sail_until(|_, report| report.mode == Mode::Hold);
    assert!(Chart::around(home.position).offset(back.position).length() < 6.0, "{back:?}");

    sea.voyage.nodes.faults.no_fix = true;
    sea.wait(6.0);
    sea.station.set_home(sea.voyage.now).unwrap();
    sea.wait(0.3);
    assert_has(sea.station.news.complaints.concat(), "home was not taken: there is no navigation");
}

#[test]
fn zero_stops_a_boat_whose_legs_have_speeds_of_their_own() {
    let (mut sea, mut step) = (Sea::new(), Step::default());
    sea.plan(&[at(200.0, 0.0)]);
    sea.press("P");
    assert_eq!(sea.press("0").mode, Mode::Path);
    step.speed_mm_s = 1000;
    sea.mission = sea.mission.with(&[], &[step], false).unwrap().into();
    sea.press("S");
    assert!((health::speed_m_s(&sea.wait(30.0)) - 1.0).abs() < 0.1);
    assert_eq!(sea.press("0").mode, Mode::Idle);
}

#[test]
fn an_old_boat_sails_the_waypoints_and_the_operator_is_told_what_it_lacks() {
    let mut sea = Sea::new();
    sea.is_old = true;
    sea.wait(2.0);
    sea.mission = laps().into();
    let report = sea.press("P");
    assert_eq!((report.mode, report.mission), (Mode::Path, laps().plain().id()));
    let state = sea.station.state(sea.voyage.now);
    assert_eq!((state.held.as_deref(), state.upload), (Some(&laps().plain()), None));
    assert_has(sea.station.news.complaints.concat(), "it gets no waits, repeats, return home");
    assert_has(sea.station.set_home(sea.voyage.now).unwrap_err(), "too old");
    sea.station.request(Request::FollowFrom(2), &sea.mission, sea.voyage.now).unwrap();
    assert_eq!(sea.wait(0.3).waypoint, 2);
}

#[test]
fn a_flat_battery_is_the_reason_for_the_stop_and_for_the_refusal() {
    let mut sea = Sea::new();
    sea.press("H");
    sea.voyage.nodes.charge = [0.05; 2];
    sea.sail_until(|_, report| report.mode == Mode::Idle);
    sea.wait(2.0);
    assert_has(sea.alarms(), "STOPPED: the battery is low; battery low");
    sea.press("H");
    assert_eq!(sea.station.news.complaints, ["heading was not obeyed: the battery is low"]);
}

#[test]
fn every_alarm_and_reason_has_words_of_its_own() {
    let alarms = |report, details| {
        let state = State { report: Some(report), ..State::default() };
        health::alarms_with(&Profile::default(), &state, details).join("; ")
    };
    let bits = (0..16).map(|bit| 1 << bit).filter(|&bits| bits != Alarms::NODE);
    let mut all = Vec::from_iter(
        bits.map(|bits| alarms(Report { alarms: Alarms { bits }, ..Report::default() }, None)),
    );
    for &reason in &Reason::ALL[Reason::NavigationLost as usize..] {
        let mut details = Details::default();
        details.reason = reason as u8;
        all.push(alarms(Report { cause: reason.cause(), ..Report::default() }, Some(details)));
    }
    for (index, words) in all.iter().enumerate() {
        assert!(!words.is_empty() && !all[..index].contains(words), "{index}: {words:?}");
    }
}
