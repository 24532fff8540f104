use vehicle_link::{Alarms, Cause, Mode};
use vehicle_log::records::{Cycle, Event, SCHEMAS, Sensor};
use vehicle_log::{Record, preamble, record};
use vehicle_wire::geo::Vector;

use crate::support::{Desk, assert_has, chart};

/// 2023-11-14T22:13:20Z.
const EPOCH_MS: i64 = 1_700_000_000_000;

record! {
    LaterCycle = 9, "cycle" {
        depth_m: i16 / 1,
        lon: i32 / 7,
        time: i64 / 3,
        lat: i32 / 7,
    }
}

/// Laps of a circle of 100 m radius, at 1.5 m/s.
fn laps(cycles: std::ops::Range<i64>) -> Vec<u8> {
    let mut bytes = preamble(SCHEMAS);
    for cycle in cycles {
        let at = chart().point(Vector::towards(cycle as f64 * 0.003, 100.0));
        let record = Cycle {
            time: EPOCH_MS + cycle * 200,
            uptime: cycle * 200,
            lat: at.lat,
            lon: at.lon,
            north_m_s: (-1500.0 * (cycle as f64 * 0.003).sin()) as i16,
            east_m_s: (1500.0 * (cycle as f64 * 0.003).cos()) as i16,
            mode: Mode::Path as u8,
            port: 3000 + (cycle * 7919 % 900) as i16,
            starboard: -5,
            poll_us: (cycle as u32 % 100 + 1) * 1000,
            control_us: 10_000,
            log_us: 500_000,
            ..Cycle::default()
        };
        bytes.extend_from_slice(&record.framed());
    }
    bytes
}

fn sensor(name: &str) -> Vec<u8> {
    let mut record = Sensor { time: EPOCH_MS, value: -25_000_000, ..Sensor::default() };
    record.name[..name.len()].copy_from_slice(name.as_bytes());
    record.framed().to_vec()
}

/// Two runs of 100 cycles with a gap between them, the second damaged and cut.
fn desk() -> Desk {
    let (desk, cause) = (Desk::new(), Cause::LinkLost as u8);
    let event =
        Event { time: EPOCH_MS, cause, alarms: Alarms::LINK | Alarms::LOG, ..Event::default() };
    desk.write(
        "logs/day/control/1",
        [laps(0..100), event.framed().to_vec(), sensor("depth_m")].concat(),
    );
    desk.write(
        "logs/day/control/2",
        [&laps(500..600)[..], b"rubbish", &sensor("=1+1,\"x\""), &sensor("cut")[..9]].concat(),
    );
    desk.write("logs/day/slipd/1", "the link is up\n");
    desk
}

#[test]
fn the_summary_tells_what_happened() {
    let desk = desk();
    let summary = desk.passes("log summary logs");
    for part in [
        "2023-11-14T22:13:20.000Z to 2023-11-14T22:15:19.800Z",
        "200 cycle, 1 event, 2 sensor",
        "59.4 m",
        "path    0:00:40",
        "idle: the link was lost; alarms: link log",
        "depth_m: 1 reading, from -2.5 to -2.5",
        "median 60.0 µs, 99% 109.0 µs, worst 110.0 µs",
        "poll 50.5 µs",
        "slipd/1 is another kind of file",
        "7 damaged bytes",
        "9 bytes after the last whole record",
    ] {
        assert_has(&summary, part);
    }
    assert_eq!(desk.passes("log logs logs/day/control/1"), summary);
    desk.write("logs/system/00000001-19700101-000002.txt", "# system log, format 1\n");
    assert_eq!(desk.passes("log summary logs"), summary);
    desk.fails("log logs/day/slipd", "there is no log");
    desk.fails("log summary nowhere", "cannot read nowhere");
}

#[test]
fn noise_in_a_moored_boats_position_is_no_distance() {
    let (desk, mut bytes) = (Desk::new(), preamble(SCHEMAS));
    for cycle in 0..100 {
        let at = chart().point(Vector::towards(cycle as f64 * 3.0, 0.5));
        let record = Cycle { uptime: cycle * 200, lat: at.lat, lon: at.lon, ..Cycle::default() };
        bytes.extend_from_slice(&record.framed());
    }
    desk.write("moored", bytes);
    assert_has(&desk.passes("log summary moored"), " 0.0 m");
    desk.fails("log plot moored -o p.PNG", "a plot is SVG");
}

#[test]
fn csv_keeps_digits_text_and_columns() {
    let desk = desk();
    desk.passes("log csv logs --record sensor -o out");
    assert_eq!(
        desk.read("out"),
        "time,name,value\n1700000000.000,depth_m,-2.5000000\n1700000000.000,\"'=1+1,\"\"x\"\"\",-2.5000000\n"
    );
    assert_has(&desk.passes("log csv logs --record event"), ",idle,the link was lost,link log,");
    desk.fails("log csv logs --record evnt", "`event`");

    let later = LaterCycle { depth_m: 35, lon: -1, time: 5, lat: 2 }.framed().to_vec();
    desk.write("logs/later", [preamble(&[(LaterCycle::KIND, LaterCycle::SCHEMA)]), later].concat());
    desk.passes("log csv logs -o out");
    let csv = desk.read("out");
    let rows: Vec<Vec<_>> = csv.lines().map(|line| line.split(',').collect()).collect();
    assert!(rows.len() == 202 && rows.iter().all(|row| row.len() == rows[0].len()));
    let cell = |row: usize, name| rows[row][rows[0].iter().position(|it| *it == name).unwrap()];
    assert_eq!(["mode", "starboard", "depth_m"].map(|it| cell(1, it)), ["path", "-0.05", ""]);
    assert_eq!(["lon", "mode", "depth_m"].map(|it| cell(201, it)), ["-0.0000001", "", "3.5"]);
}

#[test]
fn gpx_has_a_segment_for_each_run_and_reads_back() {
    let desk = desk();
    desk.passes("log gpx logs -o out.gpx");
    assert_has(&desk.read("out.gpx"), "lon=\"-9.2000000\"><time>2023-11-14T22:13:20.000Z</time>");
    let reading = vehicle_ground::mission::read(&desk.path("out.gpx")).unwrap();
    assert_eq!(reading.mission.waypoints().len(), 200);
    assert_has(&reading.notes[0], "2 segments");
}

#[test]
fn a_plot_is_small_however_long_the_log() {
    let desk = Desk::new();
    for cycles in [1, 8 * 3600 * 5] {
        desk.write("log", laps(0..cycles));
        desk.passes("log plot ./log -o p.svg");
        let svg = desk.read("p.svg");
        assert!(roxmltree::Document::parse(&svg).is_ok() && svg.len() < 150_000, "{}", svg.len());
        ["north (m)", "starboard", "latency (µs)"].iter().for_each(|it| assert_has(&svg, it));
    }
}

#[test]
fn an_input_is_never_overwritten() {
    let desk = desk();
    std::os::unix::fs::symlink("logs/day/control/1", desk.path("alias")).unwrap();
    let before = desk.passes("log logs");
    for words in
        ["csv logs -o alias", "gpx logs -o logs/day/slipd/1", "plot alias -o logs/day/control/1"]
    {
        desk.fails(&format!("log {words}"), "is an input");
    }
    assert_eq!(desk.passes("log logs"), before);
}
