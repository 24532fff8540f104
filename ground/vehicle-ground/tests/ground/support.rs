//! Runs the program in a folder of its own.

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;
use vehicle_wire::geo::{Chart, Point, Vector};

pub const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples");
pub const FREE_PORTS: &str = "--listen 127.0.0.1:0 --grex 127.0.0.1:0";

pub fn chart() -> Chart {
    Chart::around(Point::from_degrees(38.6, -9.2).unwrap())
}

/// A row of a track, with its position in metres on [`chart`].
#[derive(Debug)]
pub struct Row {
    pub time: f64,
    pub at: Vector,
    pub heading: f64,
    pub speed: f64,
    pub thrust: [f64; 2],
}

pub struct Desk(TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        vehicle_support::files::write(&self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Writes m.gpx and m.geojson, from metres north and east.
    pub fn with_mission(course: &[(f64, f64)]) -> Self {
        let points =
            course.iter().map(|&(north, east)| chart().point(Vector { north, east }).degrees());
        let route: String =
            points.clone().map(|(lat, lon)| format!("<rtept lat='{lat}' lon='{lon}'/>")).collect();
        let line: Vec<_> = points.map(|(lat, lon)| [lon, lat]).collect();
        let desk = Self::new();
        desk.write("m.gpx", format!("<gpx><rte>{route}</rte></gpx>"));
        desk.write("m.geojson", format!(r#"{{"type":"LineString","coordinates":{line:?}}}"#));
        desk
    }

    pub fn start(&self, words: &str) -> Running {
        let mut command = Command::new(env!("CARGO_BIN_EXE_vehicle-ground"));
        command.args(words.split_whitespace()).current_dir(self.0.path());
        command.env("XDG_CONFIG_HOME", self.path("config")).env_remove("VEHICLE_BUILDER_KEY");
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        Running { out: BufReader::new(child.stdout.take().unwrap()), child }
    }

    pub fn passes(&self, words: &str) -> String {
        self.start(words).ends_with(0)
    }

    #[track_caller]
    pub fn fails(&self, words: &str, cause: &str) {
        assert_has(&self.start(words).ends_with(1), cause);
    }

    /// Reads t.csv.
    pub fn track(&self) -> Vec<Row> {
        let row = |line: &str| {
            let cells: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
            let [time, lat, lon, heading, speed, port, starboard] = cells[..] else {
                panic!("{line}")
            };
            let at = chart().offset(Point::from_degrees(lat, lon).unwrap());
            Row { time, at, heading, speed, thrust: [port, starboard] }
        };
        self.read("t.csv").lines().skip(1).map(row).collect()
    }
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}

pub struct Running {
    child: Child,
    out: BufReader<ChildStdout>,
}

impl Running {
    pub fn wait_for(&mut self, part: &str) -> String {
        let line = (&mut self.out).lines().map(Result::unwrap).find(|line| line.contains(part));
        line.unwrap_or_else(|| panic!("{part:?} never came:\n{}", self.rest()))
    }

    /// These addresses from the simulator's first line.
    pub fn ready<const N: usize>(&mut self, names: [&str; N]) -> [String; N] {
        let line = self.wait_for("ready");
        names.map(|name| {
            line.split(' ')
                .find_map(|it| it.strip_prefix(name)?.strip_prefix('='))
                .unwrap()
                .to_owned()
        })
    }

    pub fn interrupt(self) -> Self {
        kill_process(Pid::from_child(&self.child), Signal::INT).unwrap();
        self
    }

    fn rest(&mut self) -> String {
        let mut text = String::new();
        self.out.read_to_string(&mut text).unwrap();
        self.child.stderr.take().unwrap().read_to_string(&mut text).unwrap();
        text
    }

    /// Gives the rest of standard output, and then standard error.
    #[track_caller]
    pub fn ends_with(mut self, code: i32) -> String {
        let text = self.rest();
        assert_eq!(self.child.wait().unwrap().code(), Some(code), "{text}");
        text
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// The bytes with a few of them changed, dropped or added.
pub fn mutate(rng: &mut fastrand::Rng, bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..rng.usize(1..4) {
        let (at, other) = (rng.usize(..bytes.len()), bytes[rng.usize(..bytes.len())]);
        match rng.u8(..4) {
            0 => bytes[at] = rng.u8(..),
            1 => bytes[at] = other,
            2 => bytes.insert(at, other),
            _ => drop(bytes.remove(at)),
        }
    }
    bytes
}

/// The first number in the summary's line with this title.
#[track_caller]
pub fn figure(summary: &str, title: &str) -> f64 {
    let line = summary.lines().find_map(|line| line.strip_prefix(title));
    let word = line.and_then(|line| line.split_whitespace().next());
    word.unwrap_or_else(|| panic!("no {title} in:\n{summary}")).parse().unwrap()
}
