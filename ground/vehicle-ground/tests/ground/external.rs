use std::net::UdpSocket;
use std::process::Command;
use std::time::Duration;

use vehicle_ground::sim::external::{Packet, parse};
use vehicle_wire::geo::{Point, Vector};

use crate::support::{Desk, EXAMPLES, assert_has, mutate};

const SAIL: &str = "sim delfimx --fast --mission m.gpx --track t.csv --external 127.0.0.1:0";

fn desk() -> Desk {
    Desk::with_mission(&[(0.0, 0.0), (0.0, 30.0), (20.0, 30.0)])
}

fn model(address: &str) -> impl Fn(&str) -> String + use<> {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.connect(address).unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    move |line| {
        let mut answer = [0; 512];
        socket.send(line.as_bytes()).unwrap();
        let length = socket.recv(&mut answer).unwrap();
        String::from_utf8_lossy(&answer[..length]).trim_end().to_owned()
    }
}

fn state(time: &str) -> String {
    format!("VBM1 STATE {time} 38.6 -9.2 90 0 0 0")
}

#[test]
fn the_python_model_sails_a_mission() {
    let desk = desk();
    let mut sim = desk.start(SAIL);
    let model = Command::new("python3")
        .arg(format!("{EXAMPLES}/model.py"))
        .args(sim.ready(["model"]))
        .status();
    assert!(model.expect("python3 is needed").success());
    sim.ends_with(0);
    assert!((desk.track().last().unwrap().at - Vector { north: 20.0, east: 30.0 }).length() < 3.0);
}

#[test]
fn bad_packets_are_counted_and_never_reach_the_boat() {
    let desk = desk();
    let mut sim = desk.start(&format!("{SAIL} --duration 0.6"));
    let [address] = sim.ready(["model"]);
    let ask = model(&address);
    assert_eq!(ask("VBM1 HELLO"), "VBM1 START 38.6000000 -9.2000000 90.00");
    assert_has(&ask(&state("0")), "VBM1 THRUST 0.0 ");
    let thrust = ask(&state("0.2"));
    assert_eq!(ask("VBM1 STATE 0.2 38.7 -9.2 270 0 0 0"), thrust);
    for (packet, flaw) in [
        (&state("0")[..], "late"),
        (&state("0.5"), "range"),
        (&state("600"), "range"),
        ("VBM1 STATE 0.4 NaN -9.2 90 0 0 0", "range"),
        ("VBM1 STATE 0.4 38.6 -9.2 90 0 99 0", "range"),
        ("VBM1 STATE 0.4 38,6 -9.2 90 0 0 0", "malformed"),
        ("VBM2 STATE 0.4 38.6 -9.2 90 0 0 0", "malformed"),
    ] {
        assert_eq!(ask(packet), format!("VBM1 DROPPED {flaw}"), "{packet}");
    }
    assert_eq!(model(&address)(&state("0.4")), "VBM1 DROPPED stranger");
    assert_has(&ask(&state("0.4")), "VBM1 THRUST 0.4 ");
    assert_eq!(ask(&state("0.6")), "VBM1 END failed");
    assert_has(&sim.ends_with(1), "9 of the model's packets");
    assert!(
        desk.track()
            .iter()
            .all(|row| row.at == Vector::default() && (row.thrust[0] - row.thrust[1]).abs() < 20.0)
    );
}

#[test]
fn skipped_states_are_lost_navigation() {
    let desk = desk();
    let mut sim = desk.start(SAIL);
    let ask = model(&sim.ready(["model"])[0]);
    ask("VBM1 HELLO");
    ask(&state("0"));
    assert_eq!(ask(&state("3")), "VBM1 END failed");
    assert_has(&sim.ends_with(1), "navigation was lost");
}

#[test]
fn a_silent_model_ends_the_run() {
    let desk = desk();
    let mut sim = desk.start(&format!("{SAIL} --timeout 1"));
    model(&sim.ready(["model"])[0])("VBM1 HELLO");
    assert_has(&sim.ends_with(1), "the model is silent");
}

#[test]
fn a_packet_gives_a_usable_state_or_none() {
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..5000 {
        let [lat, lon, heading, rate, north] =
            [90.0, 180.0, 360.0, 100.0, 20.0].map(|most| (rng.f64() * 2.0 - 1.0) * most);
        let cycle = rng.u32(..1_000_000);
        let text = format!(
            "VBM1 STATE {} {lat} {lon:e} {heading} {rate} {north} 0\r\n",
            f64::from(cycle) * 0.2
        );
        let Ok(Packet::State(time, sample)) = parse(text.as_bytes()) else { panic!("{text}") };
        assert_eq!(
            (time, Some(sample.position)),
            (u64::from(cycle) * 200, Point::from_degrees(lat, lon))
        );
        if let Ok(Packet::State(time, sample)) = parse(&mutate(&mut rng, text.as_bytes())) {
            assert!(sample.is_usable() && time.is_multiple_of(200));
        }
    }
}

#[test]
fn the_true_state_is_what_the_track_and_the_verdict_go_by() {
    let desk = Desk::with_mission(&[(0.0, 0.0)]);
    let mut sim = desk.start(SAIL);
    let ask = model(&sim.ready(["model"])[0]);
    ask("VBM1 HELLO");
    for (truth, flaw) in
        [("38.6 -9.2", "malformed"), ("98 -9.2 0 0", "range"), ("38.6 -9.2 0 NaN", "range")]
    {
        assert_eq!(ask(&format!("{} {truth}", state("0"))), format!("VBM1 DROPPED {flaw}"));
    }
    assert_eq!(ask(&format!("{} 38.601 -9.2 -10 1.5", state("0"))), "VBM1 END failed");
    assert_has(&sim.ends_with(1), "is truly 111 m off");
    assert_has(&desk.read("t.csv"), "0.0,38.6010000,-9.2000000,350.00,1.500,");
}

#[test]
fn faults_reach_the_python_model_and_the_log() {
    let desk = desk();
    for (fault, cause) in
        [("reversed:port@5", "left path mode"), ("gps-freeze@8", "a sensor is frozen")]
    {
        let mut sim = desk.start(&format!("{SAIL} --fault {fault} --log logs"));
        let mut python = Command::new("python3");
        python.arg(format!("{EXAMPLES}/model.py")).args(sim.ready(["model"])).output().unwrap();
        assert_has(&sim.ends_with(1), cause);
    }
    assert_has(&desk.passes("log logs"), "idle: a sensor is frozen; alarms: frozen");
    desk.fails(&format!("{SAIL} --fault aground@1"), "external model");
}
