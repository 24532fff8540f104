//! The simulator's speed and memory, and how well the autopilot holds a line in it, also once tuned.

use std::process::Command;

use vehicle_wire::geo::{Chart, Point, Vector};

use crate::common::{Project, checkout, succeed};
use crate::report::{Report, seconds};

const LEG_M: f64 = 200.0;
/// A leg counts as settled this far along it.
const SETTLED_M: f64 = 50.0;
/// At the cruising speed, with the turns.
const LEGS_PER_HOUR: f64 = 26.5;

/// Sails north and south along one line, and gives the seconds taken, the peak memory in kB, and
/// each row of the track as its time and place.
fn sail(legs: usize) -> (f64, f64, Vec<(f64, Vector)>) {
    let (project, chart) =
        (Project::empty(), Chart::around(Point::from_degrees(38.688, -9.225).unwrap()));
    let corner =
        |leg: usize| chart.point(Vector { north: (leg % 2) as f64 * LEG_M, east: 0.0 }).degrees();
    let line: Vec<_> = (0..=legs).map(corner).map(|(lat, lon)| [lon, lat]).collect();
    project.write(
        "m.geojson",
        serde_json::json!({ "type": "LineString", "coordinates": line }).to_string(),
    );
    let mut command = Command::new("/usr/bin/time");
    command
        .args(["-f", "%M", "-o", "memory"])
        .arg(checkout().join("target/release/vehicle-ground"));
    command.args(
        "sim delfimx --mission m.geojson --mode path --current 0.5,90 --fast --track t.csv"
            .split(' '),
    );
    project.isolate(command.current_dir(&project.root));
    let taken = seconds(|| succeed(&mut command));
    (taken, project.read("memory").trim().parse().unwrap(), read_track(&project, &chart))
}

fn read_track(project: &Project, chart: &Chart) -> Vec<(f64, Vector)> {
    let row = |line: &str| {
        let cells: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
        (cells[0], chart.offset(Point::from_degrees(cells[1], cells[2]).unwrap()))
    };
    project.read("t.csv").lines().skip(1).map(row).collect()
}

/// Sails the standard manoeuvre, pastes what `tune` prints for the autopilot, and gives the RMS error
/// over 5 to 95 m of a survey's lanes.
fn tuned_survey(vehicle: &str) -> f64 {
    let (project, chart) =
        (Project::empty(), Chart::around(Point::from_degrees(38.688, -9.225).unwrap()));
    let ground = |words: &str| {
        let mut command = Command::new(checkout().join("target/release/vehicle-ground"));
        project.isolate(command.args(words.split(' ')).current_dir(&project.root));
        succeed(&mut command).0
    };
    ground(&format!("sim {vehicle} --manoeuvre --fast --log logs"));
    let printed = ground(&format!("tune {vehicle} logs"));
    let settings = printed.split("[services.model]").next().unwrap();
    project.write("vehicles/tuned.toml", format!("extends = '{vehicle}'\n{settings}"));
    let corner = |index: u32| Vector {
        north: f64::from(index.div_ceil(2) % 2 * 100),
        east: f64::from(index / 2 * 10),
    };
    let line = Vec::from_iter(
        (0..8).map(|index| chart.point(corner(index)).degrees()).map(|(lat, lon)| [lon, lat]),
    );
    project.write(
        "m.geojson",
        serde_json::json!({ "type": "LineString", "coordinates": line }).to_string(),
    );
    ground("sim tuned --mission m.geojson --speed 1.5 --current 0.5,90 --fast --track t.csv");
    let on_lanes =
        read_track(&project, &chart).into_iter().filter(|(_, at)| (5.0..95.0).contains(&at.north));
    let squares =
        Vec::from_iter(on_lanes.map(|(_, at)| (at.east - 10.0 * (at.east / 10.0).round()).powi(2)));
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

pub fn measure(report: &mut Report) {
    for vehicle in ["delfimx", "otter"] {
        let rms = tuned_survey(vehicle);
        report.row(
            &format!("Survey after `tune`: {vehicle}"),
            &format!("RMS {rms:.3} m"),
            "≤ 0.1 m",
            rms <= 0.1,
        );
    }
    let (_, short_kb, _) = sail(2);
    let (taken, long_kb, track) = sail((8.4 * LEGS_PER_HOUR).ceil() as usize);
    let is_settled = |pair: &&[(f64, Vector)]| {
        let (from, to) = (pair[0].1.north, pair[1].1.north);
        (SETTLED_M..LEG_M - 5.0).contains(&if to > from { to } else { LEG_M - to })
    };
    let squares: Vec<_> =
        track.windows(2).filter(is_settled).map(|pair| pair[1].1.east.powi(2)).collect();
    let rms = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
    report.row(
        "Cross-track error in a 0.5 m/s cross-current",
        &format!("RMS {rms:.3} m"),
        "≤ 0.3 m",
        rms <= 0.3,
    );

    let simulated = track.last().unwrap().0;
    let measured =
        format!("{:.1} h in {taken:.2} s = {:.0} ×", simulated / 3600.0, simulated / taken);
    report.row(
        "`sim --fast`, with its track",
        &measured,
        "≥ 10,000 × real time, for 8.4 h",
        simulated / taken >= 1e4 && simulated >= 8.4 * 3600.0,
    );
    let measured = format!("{long_kb} kB / {short_kb} kB = {:.2}", long_kb / short_kb);
    report.row(
        "Its peak memory",
        &measured,
        "flat: ≤ 1.1 × that for two legs",
        long_kb <= 1.1 * short_kb,
    );
}
