use std::io::{BufRead, BufReader, Write};
use std::net::{TcpStream, UdpSocket};
use std::time::Instant;

use vehicle_link::{Report, Server};
use vehicle_support::key::Key;
use vehicle_wire::geo::Vector;

use crate::support::{Desk, FREE_PORTS, Running, assert_has, chart};

/// A simulator in real time, the words that drive it, and its GREX address.
fn afloat(desk: &Desk, options: &str) -> (Running, String, String) {
    desk.write(
        "vehicles/boat.toml",
        "extends = 'delfimx'\n[services.model]\nstart = [38.6, -9.2]\n",
    );
    let mut sim = desk.start(&format!("sim boat {FREE_PORTS} --duration 120 {options}"));
    let [console, grex] = sim.ready(["console", "grex"]);
    (sim, format!("drive boat --host {console}"), grex)
}

#[test]
fn a_mission_is_driven_to_its_end() {
    let desk = Desk::with_mission(&[(0.0, 0.0), (2.8, 0.0)]);
    let (sim, drive, _) = afloat(&desk, "--track t.csv");
    desk.fails(&format!("{drive} path --mission m.gpx --speed 9"), "out of range");
    assert_has(&desk.passes(&format!("{drive} path --mission m.gpx")), "path ");
    let status: serde_json::Value =
        serde_json::from_str(&desk.passes(&format!("{drive} status --json"))).unwrap();
    assert_eq!([&status["mode"], &status["cause"]], ["idle", "it has arrived"]);
    assert_has(&sim.interrupt().ends_with(0), "distance");
    assert!(desk.track().last().unwrap().at.north > 0.4);
}

#[test]
fn an_interrupt_stops_the_boat() {
    let desk = Desk::new();
    let (_sim, drive, _) = afloat(&desk, "");
    let mut manual = desk.start(&format!("{drive} manual 40 -25"));
    assert_has(&manual.wait_for("manual"), "40%  -25%");
    assert_has(&manual.interrupt().ends_with(0), "idle");
    assert_has(&desk.passes(&format!("{drive} status --json")), r#""mode":"idle""#);
}

#[test]
fn a_bad_node_stops_the_boat_until_it_is_reset() {
    let desk = Desk::new();
    let (_sim, drive, _) = afloat(&desk, "--fault bad-node@0");
    while !desk.passes(&format!("{drive} status")).contains("node") {}
    desk.passes(&format!("{drive} reset"));
    assert_has(&desk.start(&format!("{drive} heading 90")).wait_for("heading"), "alarms: none");
}

#[test]
fn a_grex_computer_steers_until_it_falls_silent() {
    let desk = Desk::new();
    let (_sim, drive, grex) = afloat(&desk, "");
    desk.fails(&format!("{drive} grex"), "gives no heading");
    let mut guest = TcpStream::connect(grex).unwrap();
    let mut lines = BufReader::new(guest.try_clone().unwrap()).lines().map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "GREX 1");
    guest.write_all(b"HEADING 90 1\n").unwrap();
    let console = desk.start(&format!("{drive} grex"));
    while !lines.next().unwrap().ends_with(" grex") {
        guest.write_all(b"HEADING 90 1\n").unwrap();
    }
    let heading = |line: &String| line.split(' ').nth(4).unwrap().parse::<f64>().unwrap();
    assert!(lines.any(|line| (10.0..100.0).contains(&heading(&line))));
    assert_has(&console.ends_with(1), "the GREX computer fell silent");
}

#[test]
fn another_key_gets_no_answer() {
    let desk = Desk::new();
    let (_sim, drive, _) = afloat(&desk, "");
    Key::create(&desk.path("other.key")).unwrap();
    desk.fails(&format!("{drive} status --key other.key --timeout 0.5"), "another key");
    let both = "--key other.key --old-key config/vehicle-builder/update.key";
    assert_has(&desk.passes(&format!("{drive} status {both}")), "idle");
}

#[test]
fn nothing_is_sent_without_an_address_or_with_a_bad_order() {
    let desk = Desk::new();
    for (order, cause) in [
        ("idle", "say how to reach"),
        ("manual 101 0", "percent"),
        ("heading NaN", "degrees"),
        ("path", "--mission"),
        ("hold --resume", "take --resume"),
    ] {
        desk.fails(&format!("drive delfimx {order}"), cause);
    }
}

fn status(desk: &Desk, drive: &str) -> serde_json::Value {
    serde_json::from_str(&desk.passes(&format!("{drive} status --json"))).unwrap()
}

#[test]
fn a_mission_is_resumed_after_a_restart() {
    let desk = Desk::with_mission(&[(0.0, 0.0), (9.0, 0.0)]);
    let (sim, drive, _) = afloat(&desk, "--mission m.gpx --fault restart@2");
    while status(&desk, &drive)["reason"] != "it has just started" {}
    let lines = desk.passes(&format!("{drive} path --resume --json"));
    assert!(!lines.contains(r#""waypoint":0"#), "{lines}");
    assert_has(&lines, r#""reason":"it has arrived""#);
    assert_has(&sim.interrupt().ends_with(1), "idle: it has arrived");
}

#[test]
fn home_is_set_where_the_boat_is() {
    let desk = Desk::with_mission(&[(0.0, 0.0), (200.0, 0.0)]);
    let (_sim, drive, _) = afloat(&desk, "--mission m.gpx");
    while status(&desk, &drive)["lat"].as_f64().unwrap() < 38.60006 {}
    assert_has(&desk.passes(&format!("{drive} set-home")), "idle");
    desk.passes(&format!("{drive} home"));
    assert!(status(&desk, &drive)["lat"].as_f64().unwrap() > 38.60004);
}

#[test]
fn the_manoeuvre_starts_where_the_boat_is() {
    let desk = Desk::new();
    let (_sim, drive, _) = afloat(&desk, "");
    desk.fails(&format!("{drive} path --resume"), "no mission to resume");
    let mut manoeuvre = desk.start(&format!("{drive} manoeuvre"));
    assert_has(&manoeuvre.wait_for("path "), "alarms: none  (±");
    assert_has(&manoeuvre.interrupt().ends_with(1), "the boat is idle");
}

#[test]
fn a_new_alarm_is_named_and_refuses_an_order() {
    let desk = Desk::with_mission(&[(0.0, 0.0), (200.0, 0.0)]);
    let (_sim, drive, _) = afloat(&desk, "--fault battery:1@0");
    while status(&desk, &drive)["alarms"].as_array().unwrap().iter().all(|name| name != "battery") {
    }
    desk.fails(&format!("{drive} path --mission m.gpx"), "path mode: the battery is low");
}

#[test]
fn a_boat_that_gives_no_details_is_not_taken_to_know_the_new_orders() {
    let desk = Desk::new();
    Key::create(&desk.path("old.key")).unwrap();
    let mut server =
        Server::new(Key::read(&desk.path("old.key")).unwrap().console_key("delfimx"), 1);
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let drive = format!("drive delfimx --key old.key --host {}", socket.local_addr().unwrap());
    std::thread::spawn(move || {
        let (began, mut packet) = (Instant::now(), [0; 512]);
        while let Ok((length, console)) = socket.recv_from(&mut packet) {
            let now = began.elapsed().as_millis() as u64;
            let report = Report { position: chart().point(Vector::default()), ..Report::default() };
            if let Some(request) = server.receive(&packet[..length], now) {
                let _ = socket.send_to(&server.answer(request.command.probe, report, now), console);
            }
        }
    });
    assert!(desk.passes(&format!("{drive} status")).ends_with("alarms: none\n"));
    assert!(status(&desk, &drive)["accuracy_m"].is_null());
    desk.fails(&format!("{drive} set-home"), "knows neither");
    desk.fails(&format!("{drive} path --resume"), "knows neither");
    let mut manoeuvre = desk.start(&format!("{drive} manoeuvre"));
    manoeuvre.wait_for("idle");
    assert_has(&manoeuvre.interrupt().ends_with(1), "takes only waypoints and a fence");
}
