//! The autopilot's figures, in simulated time. docs/performance.md describes each run.

#[allow(dead_code, reason = "the tests use more of it")]
#[path = "../tests/closed_loop/boat.rs"]
mod boat;
#[allow(dead_code, reason = "the other sections use more of it")]
#[path = "../../../../builder/benches/targets/report.rs"]
mod report;
#[allow(dead_code, reason = "the tests use more of it")]
#[path = "../tests/closed_loop/settings.rs"]
mod settings;
#[path = "../tests/closed_loop/trials.rs"]
mod trials;

use std::process::ExitCode;
use std::thread;

use report::Report;
use vehicle_route::{Area, Boundary, Planner, Progress};
use vehicle_wire::geo::{Chart, Point, Vector};

/// The seconds that release f27ea75 takes for the survey with each hull, in a current to the east
/// and in one to the west, by its `vehicle-ground sim --fast`.
const RELEASE_SECONDS: [[f64; 2]; 2] = [[301.0, 296.2], [305.2, 297.0]];
const MISSIONS: u64 = 10_000;
const HOURS: u64 = 1000;
/// The arrival radius, and what the worst of the GPS's wander adds to it.
const ARRIVAL_M: f64 = 7.0;

fn metres(report: &mut Report, what: &str, value: f64, limit: f64) {
    report.row(what, &format!("{value:.2} m"), &format!("≤ {limit} m"), value <= limit);
}

fn none(report: &mut Report, what: &str, seeds: &[u64]) {
    let first = seeds.first().map(|seed| format!(", first with seed {seed}")).unwrap_or_default();
    report.row(what, &format!("{}{first}", seeds.len()), "0", seeds.is_empty());
}

/// Runs each seed, on all cores.
fn each_seed<T: Send>(count: u64, run: impl Fn(u64) -> T + Sync) -> Vec<(u64, T)> {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    thread::scope(|scope| {
        let share =
            |first| Vec::from_iter((first..count).step_by(cores).map(|seed| (seed, run(seed))));
        let threads =
            Vec::from_iter((0..cores as u64).map(|first| scope.spawn(move || share(first))));
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    })
}

fn steer(report: &mut Report, hull: &str, release_seconds: [f64; 2]) {
    for ((east, side), before) in [(0.5, "east"), (-0.5, "west")].into_iter().zip(release_seconds) {
        let survey = trials::survey(hull, Vector { north: 0.0, east });
        let (what, seconds) = (format!("Survey, current to the {side}"), survey.seconds);
        metres(report, &format!("{what}: RMS on the lanes"), survey.rms_m, 0.25);
        metres(report, &format!("{what}: furthest off the route"), survey.worst_m, 2.0);
        let time = if survey.is_done { seconds } else { f64::INFINITY };
        report.ratio(&format!("{what}: time"), time, ("release f27ea75", before), 1.12);
    }
    for rate in [1, 10, 20] {
        let survey = trials::survey(
            &format!("{hull}model.sensor_rate_hz = {rate}"),
            Vector { north: 0.0, east: 0.5 },
        );
        let figures = format!(
            "RMS {:.2} m, {:.1}% differential",
            survey.rms_m,
            survey.thrust.differential_percent()
        );
        report.note(&format!("Survey with navigation at {rate} Hz"), &figures);
    }
    let (waves, _) = trials::straight_leg(&format!("{hull}model.wave_yaw_deg = 5"), 600.0);
    report.at_most("5° of yaw from 3 s waves", waves.reversals, 5.0, "reversals a minute");
    let (late, _) = trials::straight_leg(&format!("{hull}model.sensor_delay_s = 0.4"), 600.0);
    report.at_most(
        "Sensors 0.4 s late: RMS differential thrust",
        late.differential_percent(),
        8.0,
        "%",
    );
    let (thrust, metres) = trials::on_station(&format!("{hull}model.gps_wander_m = 2"), 3600.0);
    report.note(
        "On station with 2 m of GPS wander",
        &format!("{:.1}% mean thrust, within {metres:.1} m", thrust.mean_percent()),
    );
}

fn watch(report: &mut Report, hull: &str) {
    let mishaps = each_seed(MISSIONS, |seed| trials::mishap(hull, seed));
    let seeds = |is_wrong: fn(&trials::Mishap) -> bool| {
        Vec::from_iter(mishaps.iter().filter(|(_, mishap)| is_wrong(mishap)).map(|(seed, _)| *seed))
    };
    let what = format!("{MISSIONS} missions with a fault");
    none(
        report,
        &format!("{what}: false arrivals"),
        &seeds(|mishap| mishap.miss_m.is_some_and(|miss| miss > ARRIVAL_M)),
    );
    none(
        report,
        &format!("{what}: over 30 m off with no alarm"),
        &seeds(|mishap| mishap.astray_m > 30.0),
    );
    none(
        report,
        &format!("{what}: never ended"),
        &seeds(|mishap| mishap.reason == vehicle_link::Reason::Order),
    );
    let worst = |figure: fn(&trials::Mishap) -> Option<f64>| {
        mishaps.iter().filter_map(|(_, mishap)| figure(mishap)).fold(0.0, f64::max)
    };
    let (miss, astray) = (worst(|mishap| mishap.miss_m), worst(|mishap| Some(mishap.astray_m)));
    report
        .note("Their worst arrival, and the furthest off", &format!("{miss:.1} m, {astray:.1} m"));
    let drive = mishaps
        .iter()
        .map(|(_, mishap)| mishap)
        .filter(|mishap| mishap.fault.contains("thruster") || mishap.fault == "aground");
    let mut seconds = Vec::from_iter(drive.map(|mishap| mishap.seconds));
    seconds.sort_by(f64::total_cmp);
    let late = seconds.iter().filter(|seconds| **seconds > 45.0).count();
    let figures = format!(
        "median {:.0} s, worst {:.0} s; {late} of {} over 45 s",
        seconds[seconds.len() / 2],
        seconds[seconds.len() - 1],
        seconds.len()
    );
    report.note("From a thruster's fault or a grounding to the stop", &figures);

    let hours = each_seed(HOURS, |seed| trials::healthy_hour(hull, seed));
    let alarmed =
        Vec::from_iter(hours.iter().filter(|(_, alarms)| *alarms != 0).map(|(seed, _)| *seed));
    none(report, &format!("{HOURS} healthy hours: false alarms"), &alarmed);
}

/// The planner's worst case: all the corners that a boat takes, and a boat that is walled in.
fn plan(report: &mut Report) {
    let (chart, mut area) = (Chart::around(Point::default()), Area::with_capacity(0, 0));
    let mut add = |north: f64, east: f64, [tall, wide]: [f64; 2]| {
        let corners = [(0.0, 0.0), (tall, 0.0), (tall, wide), (0.0, wide)];
        let corners = corners
            .map(|corner| chart.point(Vector { north: north + corner.0, east: east + corner.1 }));
        area.add(Boundary::Obstacle, &corners);
    };
    (0..92).for_each(|index| add(f64::from(index / 10 * 40), f64::from(index % 10 * 40), [5.0; 2]));
    [-100.0, -50.0].into_iter().for_each(|side| add(side, -100.0, [5.0, 55.0]));
    [-100.0, -50.0].into_iter().for_each(|side| add(-100.0, side, [55.0, 5.0]));
    let (mut planner, mut slices) = (Planner::with_capacity(0), 1);
    planner.start(Vector { north: -72.0, east: -72.0 }, Vector { north: 420.0, east: 420.0 }, 3.0);
    while planner.work(&area) == Progress::Working {
        slices += 1;
    }
    report.note("Finding that there is no route among 384 corners", &format!("{slices} slices"));
}

fn main() -> ExitCode {
    let mut report = Report::default();
    for ((name, hull), seconds) in settings::hulls().into_iter().zip(RELEASE_SECONDS) {
        report.begin(&format!("autopilot: {name}"));
        steer(&mut report, &hull, seconds);
        watch(&mut report, &hull);
    }
    report.begin("autopilot: routes");
    plan(&mut report);
    ExitCode::from(u8::from(report.missed > 0))
}
