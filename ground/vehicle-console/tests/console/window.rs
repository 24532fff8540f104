//! The real window, with keys and clicks, against two simulators.

use std::fs;

use egui::Color32;
use vehicle_ground::mission;
use vehicle_link::{Action, Alarms, Cause, Mode, Report};

use crate::common::desktop::Desktop;
use crate::common::{assert_has, two_boats, wait_until};

const YELLOW: Color32 = Color32::from_rgb(0xff, 0xd5, 0x00);
const ALARM: Color32 = Color32::from_rgb(0xb0, 0x10, 0x18);

fn has_thrust(port: i16, starboard: i16) -> impl Fn(&Report) -> bool {
    move |it| (it.mode, it.port, it.starboard) == (Mode::Manual, 100 * port, 100 * starboard)
}

#[test]
fn keys_reach_only_the_boat_with_the_focus_and_no_watchdog_trips() {
    let (mut desktop, [delfim, delfimx], _simulators) = two_boats();
    desktop.keys("m 3 9 Up Up Down Right Right Left ctrl+Up alt+Down Tab m 7 ctrl+2 alt+5");
    delfim.wait_for("delfim has its thrust", has_thrust(33, 29));
    delfimx.wait_for("delfimx has its thrust", has_thrust(20, 50));
    assert_eq!(delfim.traffic().console, delfimx.traffic().console, "one socket serves both");

    desktop.keys(&"Tab Up Tab Down ".repeat(25));
    delfim.wait_for("delfim has had every Up", has_thrust(58, 54));
    delfimx.wait_for("delfimx has had every Down", has_thrust(-5, 25));
    let orders = |relay: &crate::common::relay::Relay| relay.traffic().orders.clone();
    assert!(orders(&delfim).iter().rev().take(25).is_sorted_by(|a, b| a.1.port == b.1.port + 100));

    // Six reports take longer than the boats' patience, with the window hidden over a dialog.
    desktop.keys("ctrl+o");
    desktop.xdotool("windowunmap --sync WINDOW");
    delfim.next_reports(7);
    desktop.xdotool("windowmap --sync WINDOW windowfocus --sync WINDOW");
    desktop.keys("i space 0");
    for relay in [&delfim, &delfimx] {
        assert!(relay.next_reports(1).iter().all(|it| it.mode == Mode::Manual), "a name was typed");
        assert!(relay.traffic().reports[1..].iter().all(|it| !it.alarms.has(Alarms::LINK)));
    }
    desktop.keys("F12 Escape");
    delfim.wait_for("delfim has stopped", |it| it.mode == Mode::Idle);
    delfimx.wait_for("delfimx has stopped", |it| it.mode == Mode::Idle);

    desktop.keys("r");
    wait_until("a reset is ordered", || {
        orders(&delfimx).iter().any(|it| it.1.action == Action::ResetNodes)
    });
    desktop.keys("Tab h");
    delfim.wait_for("delfim holds its heading", |it| it.mode == Mode::Heading);
    desktop.keys("ctrl+q Return");
    assert!(desktop.wait_for_end());
    delfim.wait_for("quitting has stopped delfim", |it| {
        (it.mode, it.cause) == (Mode::Idle, Cause::Order)
    });
}

#[test]
fn a_lost_link_is_shown_and_its_return_gives_no_thrust() {
    let (desktop, [delfim, delfimx], _simulators) = two_boats();
    desktop.keys("Tab m 4 Tab m 8");
    delfim.wait_for("delfim has its thrust", has_thrust(80, 80));
    delfim.cut();
    desktop.keys("Up");
    desktop.wait_for_title("ALARM delfim: NO LINK");
    desktop.wait_for_pixel(1020, 3, ALARM);
    delfimx.next_reports(5);
    desktop.keys("Up 8 m h");
    delfimx.next_reports(1);
    delfim.mend();
    let reports = delfim.next_reports(3);
    assert!(reports.iter().all(|it| (it.cause, it.port, it.starboard) == (Cause::LinkLost, 0, 0)));
    desktop.wait_for_title("STOPPED: the link was lost");
    delfimx.wait_for("the other boat sails on", has_thrust(40, 40));

    desktop.keys("m Up");
    delfim.wait_for("delfim starts from nothing", has_thrust(1, 1));
    desktop.keys("space");
    delfim.wait_for("delfim has stopped", |it| it.mode == Mode::Idle);
    delfimx.wait_for("delfimx has stopped", |it| it.mode == Mode::Idle);
}

#[test]
fn a_mission_is_clicked_dragged_saved_and_sailed() {
    let (desktop, [delfim, delfimx], _simulators) = two_boats();
    let is_waypoint = |x: u32, y| desktop.wait_for_pixel(x - 8, y, YELLOW);
    desktop.click(100, 280);
    desktop.wait_for_title("delfimx: Idle, No mission");
    for [x, y] in [[300, 40], [500, 100], [400, 160]] {
        desktop.choose([x, y], 1, 0);
        is_waypoint(x, y);
    }
    desktop.choose([400, 70], 2, 0);
    is_waypoint(400, 70);
    desktop.choose([400, 160], 2, 0);
    desktop.xdotool("mousemove 500 100 mousedown 1 mousemove 700 100");
    is_waypoint(700, 100);
    desktop.xdotool("mouseup 1");
    let draft = desktop.path("state/vehicle-console/boats/delfimx.geojson");
    wait_until("the drag is kept", || {
        let lons =
            |it: mission::Reading| Vec::from_iter(it.document.waypoints.iter().map(|it| it.lon));
        let lons = mission::read(&draft).map(lons).unwrap_or_default();
        matches!(lons[..], [a, b, c] if (c - a).abs_diff(4 * (b - a)) < 10)
    });

    desktop.keys("ctrl+s");
    desktop.wait_for_pixel(620, 20, Color32::WHITE);
    desktop.keys("m y space 1 Return");
    wait_until("the mission is saved", || !draft.exists());
    let id = mission::read(&desktop.path("my 1.geojson")).unwrap().mission.id();
    assert_has(desktop.title(), "Mission NOT SENT");
    for (key, mode) in [("p", Mode::Path), ("y", Mode::Play), ("g", Mode::GoToFirst)] {
        desktop.keys(key);
        delfimx.wait_for("the boat sails the mission", |it| (it.mode, it.mission) == (mode, id));
    }
    desktop.wait_for_title("Mission aboard");

    fs::write(desktop.path("comma.json"), r#"{"type": "Point", "coordinates": [14,09698, 50]}"#)
        .unwrap();
    desktop.keys("ctrl+o");
    desktop.wait_for_pixel(620, 20, Color32::WHITE);
    desktop.xdotool("type comma.json");
    desktop.keys("Return");
    desktop.wait_for_pixel(241, 555, Color32::from_rgb(0xff, 0xe9, 0xa8));
    assert_has(desktop.title(), "Mission aboard");
    assert!(delfim.traffic().orders.is_empty());
    desktop.keys("i");
    desktop.wait_for_title("delfimx: Idle");
}

#[test]
fn the_demo_sails_at_one_key() {
    let mut desktop = Desktop::start();
    desktop.open(&["--sim"]);
    desktop.wait_for_title("delfim: Idle, Mission NOT SENT");
    desktop.keys("Tab p");
    desktop.wait_for_title("delfimx: Path, Mission aboard");
    desktop.console.as_mut().unwrap().terminate();
    assert!(desktop.wait_for_end());
}
