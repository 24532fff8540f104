//! The console's figures beside their targets, in a real window. scripts/bench runs this.

#[path = "../tests/common/mod.rs"]
mod common;
#[allow(dead_code, reason = "the builder's sections use the rest")]
#[path = "../../../builder/benches/targets/report.rs"]
mod report;

use std::io::Write;
use std::process::{ExitCode, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use egui::vec2;
use vehicle_console::command::Command;
use vehicle_console::console::Console;
use vehicle_console::control::{Radio, Request, Station};
use vehicle_console::demo::Simulator;
use vehicle_console::profile::Profile;
use vehicle_console::window;
use vehicle_link::Mode;
use vehicle_wire::geo::{Chart, Vector};

use common::desktop::{Desktop, Running};
use report::Report;

/// How many boats, and the seconds of track that each has.
const FLEETS: [(usize, u32); 2] = [(2, 600), (20, 8 * 3600)];
/// The fleets take turns, so that whatever else the machine does falls on both.
const TURNS: usize = 10;
const TURN: Duration = Duration::from_secs(2);
const KEYS: usize = 200;

/// Simulated boats under way, each after surveying at 1.5 m/s in lanes of 400 m.
fn fleet((count, seconds): (usize, u32)) -> (Console, Vec<Simulator>) {
    let vehicle = common::vehicle("delfimx");
    let simulators: Vec<_> =
        (0..count).map(|rank| Simulator::launch(&vehicle, rank, [1; 32]).unwrap()).collect();
    let stations = simulators.iter().enumerate().map(|(rank, it)| {
        let profile =
            Profile { name: format!("boat{rank}"), ..Profile::of(&vehicle, rank).unwrap() };
        (it.address, Station::new(profile, vec![[1; 32]]))
    });
    let mut console = Console::new(Radio::start(stations.collect()).unwrap());
    common::wait_until("every boat is well", || {
        console.radio.with(|stations, now| {
            let mut states = stations.iter().map(|station| station.state(now));
            states.all(|state| {
                !state.is_stale && state.report.is_some_and(|report| report.alarms.bits == 0)
            })
        })
    });
    for (rank, simulator) in simulators.iter().enumerate() {
        for second in 0..seconds {
            let lanes = 1.5 * f64::from(second) / 400.0;
            let north = -400.0 * (1.0 - (lanes % 2.0 - 1.0).abs());
            let offset = Vector { north: north + fastrand::f64() * 0.2, east: lanes * 5.0 };
            console.tracks.add(rank, Chart::around(simulator.start).point(offset), false);
        }
        console.boats[rank].plan.load(simulator.sample_mission());
        console.run(Command::Order(Request::Enter(Mode::Path)));
        console.run(Command::NextBoat);
    }
    (console, simulators)
}

/// Prints the fleet, whether the map was moving, and the seconds, for each frame.
fn time_frames() {
    let [(mut shown, _few), (mut other, _many)] = FLEETS.map(fleet);
    let (mut turn, mut began, mut frames) = (0, Instant::now(), 0);
    let after_frame = |console: &mut Console, time: Duration| {
        let is_moving = turn % 4 >= 2;
        // The first round is for fonts, shaders and the first image of the tracks.
        if turn >= 4 {
            println!("{} {is_moving} {}", turn % 2, time.as_secs_f64());
        }
        frames += 1;
        if began.elapsed() > TURN {
            std::mem::swap(console, &mut other);
            (turn, began, frames) = (turn + 1, Instant::now(), 0);
            let east = 80.0 * console.boats.len() as f64 + if turn % 2 == 1 { 540.0 } else { 0.0 };
            console.view.fit([common::at(0.0, 0.0), common::at(-400.0, east)]);
            console.has_quit = turn == 4 * (TURNS + 1);
        } else if is_moving {
            console.view.pan(vec2(if frames % 20 < 10 { 4.0 } else { -4.0 }, 0.0));
        }
    };
    window::run(&mut shown, after_frame).unwrap();
}

/// From asking xdotool for a key until its order reaches the boat's side, in seconds.
fn time_keys() -> Vec<f64> {
    let (desktop, [boat, _other], _simulators) = common::two_boats();
    let mut hand =
        Running(desktop.command("xdotool").arg("-").stdin(Stdio::piped()).spawn().unwrap());
    let mut press = |key: &str| {
        let before = boat.traffic().orders.len();
        let began = Instant::now();
        let line = format!("key --delay 0 {key}\n");
        hand.0.stdin.as_mut().unwrap().write_all(line.as_bytes()).unwrap();
        common::wait_until("the order is sent", || boat.traffic().orders.len() > before);
        let seconds = (boat.traffic().orders[before].0 - began).as_secs_f64();
        sleep(Duration::from_millis(fastrand::u64(30..170)));
        seconds
    };
    press("m");
    let times = (0..KEYS).map(|count| press(["Up", "Down"][count % 2])).collect();
    press("i");
    times
}

fn percentile(values: &mut [f64], percent: usize) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() * percent).div_ceil(100) - 1]
}

fn compare(report: &mut Report, what: &str, seconds: f64, (name, base): (&str, f64), limit: f64) {
    let measured =
        format!("{:.2} ms / {:.2} ms = {:.2}", 1e3 * seconds, 1e3 * base, seconds / base);
    report.row(what, &measured, &format!("≤ {limit} × {name}"), seconds / base <= limit);
}

fn main() -> ExitCode {
    // A window's display is named by the environment, so the frames are timed in a child.
    if std::env::args().any(|word| word == "--frames") {
        time_frames();
        return ExitCode::SUCCESS;
    }
    let desktop = Desktop::start();
    let mut child = desktop.command(std::env::current_exe().unwrap());
    let output = child.arg("--frames").stderr(Stdio::inherit()).output().unwrap();
    assert!(output.status.success());
    let lines = String::from_utf8(output.stdout).unwrap();
    let median = |fleet: usize, is_moving: bool| {
        let times =
            lines.lines().filter_map(|it| it.strip_prefix(&format!("{fleet} {is_moving} ")));
        percentile(&mut times.map(|it| it.parse().unwrap()).collect::<Vec<_>>(), 50)
    };

    let mut report = Report::default();
    report.begin("console");
    for (map, is_moving) in [("at rest", false), ("being dragged", true)] {
        let (what, base) =
            (format!("A frame of 20 boats × 8 h, the map {map}"), median(0, is_moving));
        compare(&mut report, &what, median(1, is_moving), ("2 boats × 10 min", base), 2.0);
    }
    let mut keys = time_keys();
    for (which, percent) in [("median", 50), ("95%", 95)] {
        let what = format!("From a key to its packet, {which}");
        compare(
            &mut report,
            &what,
            percentile(&mut keys, percent),
            ("a frame", median(0, false)),
            1.0,
        );
    }
    report.note(
        "From a key to its packet, worst",
        &format!("{:.2} ms", 1e3 * percentile(&mut keys, 100)),
    );
    if report.missed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
