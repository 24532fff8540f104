//! What each hull does when something goes wrong, judged by its true track.

use serde_json::json;
use vehicle_wire::geo::Vector;

use crate::support::{Desk, Row, assert_has, chart, figure};

/// Runs `check` for each hull on the mission `course`, as the vehicle `tested` with these settings.
fn for_each_hull(course: &[(f64, f64)], settings: &str, check: impl Fn(&Desk)) {
    for hull in ["delfimx", "otter"] {
        println!("on {hull}");
        let desk = Desk::with_mission(course);
        desk.write(
            "vehicles/tested.toml",
            format!("extends = '{hull}'\n[services.autopilot]\n{settings}\n"),
        );
        check(&desk);
    }
}

const SAIL: &str = "sim tested --fast --track t.csv --mission m.geojson";
const NORTH: [(f64, f64); 2] = [(0.0, 0.0), (200.0, 0.0)];

/// As a manifest has them, from metres north and east.
fn positions(corners: &[(f64, f64)]) -> String {
    let degrees =
        |&(north, east)| <[f64; 2]>::from(chart().point(Vector { north, east }).degrees());
    format!("{:?}", corners.iter().map(degrees).collect::<Vec<_>>())
}

fn last(desk: &Desk) -> Row {
    desk.track().pop().unwrap()
}

/// The time of the summary's first event that has these words.
#[track_caller]
fn time_of(summary: &str, words: &str) -> f64 {
    assert_has(summary, words);
    let line = summary.lines().find(|line| line.contains(words)).unwrap();
    line.split_whitespace().find_map(|word| word.parse().ok()).unwrap()
}

#[test]
fn a_lying_sensor_or_a_broken_thruster_stops_the_boat_near_its_route() {
    for_each_hull(&NORTH, "", |desk| {
        for fault in [
            "gps-freeze",
            "compass-turn:180",
            "gps-jump:80,90",
            "dead:port",
            "reversed:starboard",
            "swapped",
            "aground",
        ] {
            let summary =
                desk.start(&format!("{SAIL} --fault {fault}@30 --linger 30")).ends_with(1);
            assert!((30.0..=75.0).contains(&time_of(&summary, "alarms: ")), "{fault}: {summary}");
            assert!(desk.track().iter().all(|row| row.at.east.abs() < 30.0), "{fault}");
            assert_eq!(last(desk).thrust, [0.0; 2], "{fault}");
        }
    });
}

#[test]
fn one_wild_sample_or_a_short_gap_does_not_end_the_mission() {
    for_each_hull(&NORTH, "", |desk| {
        for fault in
            ["gps-jump:30@110+0.2", "gps-jump:150@35+0.2", "no-fix@30+2", "navigation@30+1"]
        {
            let summary = desk.passes(&format!("{SAIL} --fault {fault}"));
            assert!(figure(&summary, "miss") < 4.0, "{fault}: {summary}");
        }
    });
}

#[test]
fn the_way_home_goes_on_when_the_fix_returns() {
    for_each_hull(&NORTH, "on_link_loss = 'home'", |desk| {
        let faults = "--fault link-loss@40 --fault no-fix@60+10";
        desk.fails(&format!("{SAIL} {faults} --duration 200"), "the link was lost");
        assert!(last(desk).at.length() < 8.0, "{:?}", last(desk));
    });
}

#[test]
fn a_leg_through_the_fence_is_named_and_the_boat_stays_inside() {
    let fence = positions(&[(-30.0, -30.0), (80.0, -30.0), (80.0, 30.0), (-30.0, 30.0)]);
    for_each_hull(&NORTH, &format!("fence = {fence}\non_fence = 'hold'"), |desk| {
        let summary = desk.start(&format!("{SAIL} --duration 150")).ends_with(1);
        assert_has(&summary, "note: the leg to waypoint 2 ");
        assert_has(&summary, "hold: the fence or an obstacle is in the way");
        assert!(desk.track().iter().all(|row| row.at.north < 80.0) && last(desk).at.north > 60.0);
    });
}

#[test]
fn the_way_home_goes_round_the_land() {
    // The land lies between the arms of a U, from 20 to 40 m east and south of 60 m north.
    let fence = positions(&[
        (-20.0, -20.0),
        (100.0, -20.0),
        (100.0, 80.0),
        (-20.0, 80.0),
        (-20.0, 40.0),
        (60.0, 40.0),
        (60.0, 20.0),
        (-20.0, 20.0),
    ]);
    let course = [(0.0, 0.0), (80.0, 0.0), (80.0, 60.0), (0.0, 60.0)];
    for_each_hull(&course, &format!("fence = {fence}\non_mission_end = 'home'"), |desk| {
        desk.passes(&format!("{SAIL} --linger 250"));
        let is_ashore = |row: &Row| row.at.north < 60.0 && (20.0..40.0).contains(&row.at.east);
        assert!(!desk.track().iter().any(is_ashore) && last(desk).at.length() < 8.0);
    });
}

#[test]
fn the_way_home_goes_round_the_missions_obstacle() {
    for_each_hull(&NORTH, "on_mission_end = 'home'", |desk| {
        let line = |corners: &[(f64, f64)]| -> Vec<_> {
            let points = corners.iter().map(|&(north, east)| chart().point(Vector { north, east }));
            points.map(|point| point.degrees()).map(|(lat, lon)| [lon, lat]).collect()
        };
        let route = line(&[(0.0, 0.0), (60.0, 0.0), (60.0, 60.0)]);
        let rock = line(&[(20.0, 20.0), (40.0, 20.0), (40.0, 40.0), (20.0, 40.0), (20.0, 20.0)]);
        let feature = |role: &str, kind: &str, coordinates| {
            let geometry = json!({ "type": kind, "coordinates": coordinates });
            json!({ "type": "Feature", "properties": { "role": role }, "geometry": geometry })
        };
        let features = [
            feature("route", "LineString", json!(route)),
            feature("obstacle", "Polygon", json!([rock])),
        ];
        desk.write(
            "m.geojson",
            json!({ "type": "FeatureCollection", "features": features }).to_string(),
        );
        desk.passes(&format!("{SAIL} --linger 150"));
        let is_on_it = |row: &Row| {
            [row.at.north, row.at.east].iter().all(|metres| (20.0..40.0).contains(metres))
        };
        assert!(!desk.track().iter().any(is_on_it) && last(desk).at.length() < 8.0);
    });
}

#[test]
fn a_low_battery_brings_the_boat_home_in_time() {
    for_each_hull(&[(0.0, 0.0), (2000.0, 0.0)], "on_low_battery = 'home'", |desk| {
        desk.fails(&format!("{SAIL} --endurance 150 --duration 600"), "home: the battery is low");
        let track = desk.track();
        assert!(track[500..].iter().any(|row| row.at.length() < 5.0));
        let summary = desk.start(&format!("{SAIL} --fault battery:0@20")).ends_with(1);
        assert!((20.0..30.0).contains(&time_of(&summary, "alarms: battery")));
    });
}

#[test]
fn after_a_restart_the_boat_waits_for_an_order() {
    for_each_hull(&NORTH, "", |desk| {
        desk.fails(&format!("{SAIL} --fault restart@30 --duration 90"), "it has just started");
        assert!(desk.track().iter().all(|row| row.time < 32.0 || row.thrust == [0.0; 2]));
    });
}

#[test]
fn a_setting_chooses_what_follows_a_mission_with_no_link() {
    for (choice, north) in [("stop", None), ("hold", Some(40.0)), ("home", Some(0.0))] {
        let settings = format!("on_mission_end = '{choice}'\non_link_loss = '{choice}'");
        for_each_hull(&[(0.0, 0.0), (40.0, 0.0)], &settings, |desk| {
            desk.passes(&format!("{SAIL} --current 0.3,90 --fault link-loss@45 --linger 150"));
            let at = last(desk).at;
            match north {
                Some(north) => assert!((at - Vector { north, east: 0.0 }).length() < 8.0, "{at:?}"),
                None => assert!(at.east > 30.0, "{at:?}"),
            }
        });
    }
}

#[test]
fn a_silent_sounder_raises_an_alarm() {
    for_each_hull(&NORTH, "min_depth_m = 1", |desk| {
        let summary = desk.start(&format!("{SAIL} --fault sounder@20")).ends_with(1);
        assert!((20.0..35.0).contains(&time_of(&summary, "alarms: sounder")), "{summary}");
    });
}

/// Writes m.waypoints from MAVLink's commands, their first two parameters, and metres north.
fn write_list(desk: &Desk, items: &[(u16, f64, f64, Option<f64>)]) {
    let mut text = "QGC WPL 110\n".to_owned();
    for (row, &(command, first, second, north)) in items.iter().enumerate() {
        let degrees = |north| chart().point(Vector { north, east: 0.0 }).degrees();
        let (lat, lon) = north.map_or((0.0, 0.0), degrees);
        let frame = if row == 0 { 0 } else { 3 };
        let current = u8::from(row == 0);
        text += &format!(
            "{row}\t{current}\t{frame}\t{command}\t{first}\t{second}\t0\t0\t{lat}\t{lon}\t0\t1\n"
        );
    }
    desk.write("m.waypoints", text);
}

const WAYPOINT: u16 = 16;
const RETURN: u16 = 20;
const JUMP: u16 = 177;
const SPEED: u16 = 178;
const LIST: &str = "sim tested --fast --track t.csv --mission m.waypoints";

#[test]
fn speeds_waits_and_the_return_are_sailed_as_written() {
    for_each_hull(&NORTH, "", |desk| {
        let start = (WAYPOINT, 0.0, 0.0, Some(0.0));
        let slow = (SPEED, 1.0, 0.8, None);
        // The wait is longer than the legs alone would allow.
        let wait = (WAYPOINT, 900.0, 0.0, Some(40.0));
        write_list(desk, &[start, start, slow, wait, (RETURN, 0.0, 0.0, None)]);
        assert!(figure(&desk.passes(LIST), "miss") < 4.0);
        let track = desk.track();
        assert!((track[125].speed - 0.8).abs() < 0.15, "{:?}", track[125]);
        assert!(track[400..4500].iter().all(|row| (row.at.north - 40.0).abs() < 6.0));
        assert!(last(desk).at.length() < 4.0);
    });
}

#[test]
fn repeats_are_sailed_and_an_endless_mission_needs_a_duration() {
    for_each_hull(&NORTH, "", |desk| {
        let at = |north| (WAYPOINT, 0.0, 0.0, Some(north));
        let list = |repeats| {
            [
                at(0.0),
                at(0.0),
                at(30.0),
                (JUMP, 1.0, repeats, None),
                (SPEED, 1.0, 9.0, None),
                at(60.0),
            ]
        };
        write_list(desk, &list(10.0));
        let summary = desk.passes(LIST);
        assert!(figure(&summary, "distance") > 550.0, "{summary}");
        assert_has(&summary, "the leg to waypoint 3 asks for 9 m/s");
        write_list(desk, &list(-1.0));
        desk.fails(LIST, "give --duration");
        desk.passes(&format!("{LIST} --duration 100"));
    });
}
