//! What users stored with earlier releases, and what those sent over wires, against today's tools.

#[path = "../../../../builder/tests/releases/shared.rs"]
mod shared;

#[rustfmt::skip]
#[allow(deprecated, clippy::all, reason = "it is written against the release, and never edited")]
#[path = "../../../../builder/tests/releases/f27ea75/programs/wires.rs"]
mod f27ea75;

use std::fs;
use std::net::UdpSocket;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use serde_json::{Value, json};
use shared::RELEASES;

use crate::support::Desk;

const GROUND: &str = env!("CARGO_BIN_EXE_vehicle-ground");

/// Takes the release's folder.
type Program = fn(&Path) -> Value;

/// Each release's programs, by the names of their expected outputs.
const PROGRAMS: [&[(&str, Program)]; RELEASES.len()] = [&[
    ("packets_written", f27ea75::packets_written),
    ("packets_read", f27ea75::packets_read),
    ("lines", f27ea75::lines),
]];

#[test]
fn console_packets_grex_lines_and_sensor_lines_are_read_and_written_as_they_were() {
    for (release, programs) in RELEASES.into_iter().zip(PROGRAMS) {
        for (name, program) in programs {
            release.assert_gives(name, &program(&release.folder()));
        }
    }
}

/// An output in the form that lets it gain fields: CSV as a table for each row.
fn parse(name: &str, text: &str) -> Value {
    match name.rsplit('.').next() {
        Some("csv") => {
            let mut reader = csv::Reader::from_reader(text.as_bytes());
            let columns = reader.headers().unwrap().clone();
            let row = |cells: csv::StringRecord| Value::from_iter(columns.iter().zip(&cells));
            reader.records().map(Result::unwrap).map(row).collect()
        }
        Some("geojson") => serde_json::from_str(text).unwrap(),
        _ => text.lines().collect(),
    }
}

#[test]
fn logs_recordings_and_missions_are_read_to_the_same_values() {
    for release in RELEASES {
        let scratch = tempfile::tempdir().unwrap();
        for line in release.text("ground.txt").lines() {
            let (name, words) = line.split_once(' ').unwrap();
            let file = scratch.path().join(name);
            let mut command = Command::new(GROUND);
            for word in words.split(' ') {
                command.arg(if word == "OUT" { file.as_os_str() } else { word.as_ref() });
            }
            let output = command.current_dir(release.folder()).output().unwrap();
            assert!(output.status.success(), "{line}\n{}", String::from_utf8_lossy(&output.stderr));
            let new = if words.contains("OUT") { fs::read(file).unwrap() } else { output.stdout };
            let old = release.text(&format!("expected/ground/{name}"));
            let new = String::from_utf8(new).unwrap();
            release.assert_kept(name, &parse(name, &old), &parse(name, &new));
        }
    }
}

#[test]
fn an_external_model_gets_the_same_answers() {
    for release in RELEASES {
        let desk = Desk::new();
        let mut sim = desk.start("sim delfimx --fast --duration 0.4 --external 127.0.0.1:0");
        let [address] = sim.ready(["model"]);
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.connect(address).unwrap();
        socket.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
        let exchange = |old: &Value| {
            let mut answer = [0; 512];
            socket.send(old[0].as_str().unwrap().as_bytes()).unwrap();
            let length = socket.recv(&mut answer).unwrap();
            json!([old[0], String::from_utf8_lossy(&answer[..length])])
        };
        let old = release.json("expected/external_model.json");
        let new = old.as_array().unwrap().iter().map(exchange).collect();
        release.assert_gives("external_model", &new);
    }
}

#[test]
fn every_command_and_flag_is_still_taken() {
    for release in RELEASES {
        release.assert_takes_usage(GROUND);
    }
}
