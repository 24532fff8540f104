//! Keys against the boat's own autopilot, in simulated time.

use vehicle_console::command::Command;
use vehicle_console::control::{Request, Station};
use vehicle_console::health;
use vehicle_console::keys::{self, Stroke};
use vehicle_console::profile::Profile;
use vehicle_link::{Cause, Mode, Report};
use vehicle_pilot::Input;
use vehicle_wire::geo::Point;

use crate::common::{assert_has, at};
use crate::sea::{KEY, Sea, stroke};

fn thrust(report: Report) -> [i16; 2] {
    [report.port / 100, report.starboard / 100]
}

#[test]
fn each_key_does_in_manual_mode_what_the_help_says() {
    let mut sea = Sea::new();
    assert_eq!(thrust(sea.press("8 Up M")), [0, 0], "manual mode starts with no thrust");
    for digit in 0..=8 {
        assert_eq!(thrust(sea.press(&digit.to_string())), [10 * digit; 2]);
    }
    for (keys, wanted) in [
        ("9 ctrl+9 alt+9 M", [80, 80]),
        ("Up Up Down", [81, 81]),
        ("Right Right", [83, 79]),
        ("Left", [82, 80]),
        ("alt+2", [82, 20]),
        ("ctrl+0 ctrl+Down", [-1, 20]),
        ("alt+Right ctrl+Left", [-2, 19]),
        ("ctrl+Y alt+H", [-2, 19]),
        (&format!("8{}", " Up".repeat(30)), [100, 100]),
        ("alt+I", [0, 0]),
    ] {
        assert_eq!(thrust(sea.press(keys)), wanted, "{keys}");
    }
    sea.press("M 5 R");
    assert_eq!((sea.wait(1.0).mode, sea.voyage.nodes.resets > 0), (Mode::Idle, true));
}

#[test]
fn only_arrows_repeat_and_the_desktops_keys_are_left_alone() {
    let held = |name| keys::command(Stroke { is_repeat: true, ..stroke(name) }).is_some();
    assert_eq!(["Up", "Left", "Tab", "P", "8"].map(held), [true, true, false, false, false]);
    assert_eq!(keys::command(stroke("alt+Tab")), None);
    assert_eq!(keys::command(stroke("ctrl+alt+Space")), Some(Command::StopAll));
}

#[test]
fn in_heading_mode_arrows_turn_and_digits_set_the_speed_and_zero_is_not_cruising() {
    let mut sea = Sea::new();
    sea.press("H");
    sea.press("Left");
    sea.press("Left Left Right 6");
    let report = sea.wait(40.0);
    assert_eq!(report.reference_cdeg, 35_000);
    assert!((health::speed_m_s(&report) - 1.8).abs() < 0.1, "{report:?}");
    sea.press("0 alt+8");
    assert!(health::speed_m_s(&sea.wait(30.0)) < 0.1);
    assert_has(sea.refused.concat(), "manual mode only");
}

#[test]
fn grex_needs_its_computer_and_zero_overrules_it() {
    let mut sea = Sea::new();
    assert_eq!(sea.press("X").mode, Mode::Idle);
    assert_has(sea.station.news.complaints.concat(), "the GREX computer gives no heading");
    sea.voyage.feed(Input::GrexConnected);
    sea.voyage.feed(Input::Grex(b"HEADING 90 2\n"));
    assert_eq!(sea.press("X").mode, Mode::Grex);
    assert_eq!(sea.press("0").mode, Mode::Idle);
    assert_eq!([sea.press("K").mode, sea.press("B").mode], [Mode::Hold; 2], "it is home already");
}

#[test]
fn no_key_pressed_during_an_outage_restarts_a_boat_that_has_stopped_itself() {
    for pressed_at in 0..28 {
        let mut sea = Sea::new();
        sea.press("M 8");
        sea.delayed = Some(Vec::new());
        sea.wait(f64::from(pressed_at) / 4.0);
        sea.press("Up M 8");
        sea.wait(7.0 - f64::from(pressed_at) / 4.0);
        assert_has(sea.alarms(), "NO LINK");
        for packet in sea.delayed.take().unwrap() {
            sea.deliver(&packet);
        }
        for _ in 0..60 {
            assert_eq!(thrust(sea.wait(0.1)), [0, 0], "pressed at {pressed_at}");
        }
        assert_eq!(sea.alarms(), "STOPPED: the link was lost");
        assert_eq!(thrust(sea.press("Up Right")), [0, 0]);
        assert_eq!((thrust(sea.press("M Up")), sea.alarms()), ([1, 1], String::new()));
    }
}

#[test]
fn a_stop_given_blind_arrives_with_the_link() {
    let mut sea = Sea::new();
    sea.press("M 8");
    sea.delayed = Some(Vec::new());
    sea.wait(3.1);
    sea.press("0");
    sea.delayed = None;
    assert_eq!((sea.wait(0.4).mode, sea.wait(0.0).cause), (Mode::Idle, Cause::Order));
}

#[test]
fn a_boat_keeps_its_place_in_a_mission_that_is_edited_under_way() {
    let (mut sea, mut route) =
        (Sea::new(), [5.0, 15.0, 200.0, 300.0].map(|it| at(it, 0.0)).to_vec());
    assert_eq!(sea.press("P").mode, Mode::Idle);
    assert_has(sea.refused.concat(), "no waypoints");
    sea.plan(&route);
    sea.press("P");
    assert_eq!(sea.wait(20.0).waypoint, 2);
    let mut change = |edit: &dyn Fn(&mut Vec<Point>), keys| {
        edit(&mut route);
        sea.plan(&route);
        let report = sea.press(keys);
        assert_eq!((report.mode, report.mission), (Mode::Path, sea.mission.id()));
        route[usize::from(sea.wait(2.0).waypoint)]
    };
    assert_eq!(change(&|it| it.insert(0, at(-50.0, 0.0)), "S"), at(200.0, 0.0));
    assert_eq!(change(&|it| *it = it[2..].to_vec(), "S 7"), at(200.0, 0.0));
    assert_eq!(change(&|it| it.insert(1, at(100.0, 9.0)), "S"), at(100.0, 9.0));
    assert_eq!(change(&|it| it[1] = at(100.0, 20.0), "I P"), at(100.0, 20.0));
    let longest = || (0..1000).map(|it| at(-300.0, it.into())).collect();
    assert_eq!(change(&|it| *it = longest(), "S"), at(-300.0, 0.0));
}

#[test]
fn a_mission_goes_on_after_a_pause_and_starts_again_after_its_end() {
    let mut sea = Sea::new();
    sea.plan(&[at(5.0, 0.0), at(40.0, 0.0)]);
    sea.press("Y");
    sea.wait(10.0);
    sea.press("I");
    assert_eq!(sea.press("Y").waypoint, 1);
    assert_eq!(sea.wait(60.0).cause, Cause::Done);
    sea.press("M");
    assert_eq!((sea.press("P").mode, sea.wait(0.0).waypoint), (Mode::Path, 0));
    sea.station.request(Request::FollowFrom(1), &sea.mission, sea.voyage.now).unwrap();
    assert_eq!(sea.wait(0.1).waypoint, 1);
}

#[test]
fn an_order_that_waits_for_its_mission_is_dropped_by_a_stop_or_a_lost_link() {
    let mut sea = Sea::new();
    sea.plan(&[at(50.0, 0.0)]);
    assert_eq!((sea.press("P I").mode, sea.wait(3.0).mode), (Mode::Idle, Mode::Idle));
    sea.plan(&[at(60.0, 0.0)]);
    sea.delayed = Some(Vec::new());
    sea.press("P");
    sea.wait(20.0);
    sea.delayed = None;
    assert_eq!(sea.wait(5.0).mode, Mode::Idle);
    assert_has(sea.station.news.complaints.concat(), "while the mission was being sent");
}

#[test]
fn a_failed_node_is_named_and_the_old_key_is_tried() {
    let mut sea = Sea::with_keys(vec![[1; 32], KEY]);
    assert_eq!((sea.press("H").mode, sea.alarms()), (Mode::Heading, String::new()));
    sea.voyage.nodes.faults.silent_node = Some(0x11);
    sea.wait(6.0);
    assert_eq!(sea.alarms(), "STOPPED: a node is bad or silent; starboard propeller silent");
    assert_eq!(Sea::with_keys(vec![[1; 32]]).alarms(), "NO LINK, never heard");
}

#[test]
fn a_boat_with_the_old_key_is_found_and_steered_over_a_round_trip_of_5_seconds() {
    let mut sea = Sea::new();
    sea.station = Station::new(Profile::clone(&sea.station.profile), vec![[1; 32], KEY]);
    let (mut commands, mut statuses) = (Vec::new(), Vec::new());
    let mut sail = |sea: &mut Sea, seconds: u64| {
        let end = sea.voyage.now + 1000 * seconds;
        while sea.voyage.now < end {
            let now = sea.voyage.now;
            commands.extend(sea.station.poll(now).map(|packet| (now + 2500, packet)));
            for (_, packet) in commands.extract_if(.., |(arrival, _)| *arrival <= now) {
                statuses.extend(sea.voyage.exchange(&packet).map(|answer| (now + 2500, answer)));
            }
            for (_, packet) in statuses.extract_if(.., |(arrival, _)| *arrival <= now) {
                sea.station.receive(&packet, now);
            }
            sea.voyage.step();
        }
    };
    sail(&mut sea, 15);
    sea.station.request(Request::Enter(Mode::Heading), &sea.mission, sea.voyage.now).unwrap();
    for _ in 0..30 {
        sail(&mut sea, 1);
        assert_eq!(sea.alarms(), "");
    }
    assert_eq!(sea.station.state(sea.voyage.now).report.unwrap().mode, Mode::Heading);
    assert_eq!(sea.station.news.complaints, [""; 0]);
}
