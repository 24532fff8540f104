use vehicle_log::records::{Cycle, SCHEMAS};
use vehicle_log::{Record, preamble};

use crate::support::{Desk, assert_has};

/// Four lanes of 100 m, 10 m apart, in metres north and east.
const SURVEY: [(f64, f64); 8] = [
    (0.0, 0.0),
    (100.0, 0.0),
    (100.0, 10.0),
    (0.0, 10.0),
    (0.0, 20.0),
    (100.0, 20.0),
    (100.0, 30.0),
    (0.0, 30.0),
];

/// Checks the numbers of the first line that has `key`.
#[track_caller]
fn assert_near(output: &str, key: &str, wanted: &[f64], tolerance: impl Fn(f64) -> f64) {
    let rest = output.lines().find_map(|line| line.split_once(key)).unwrap().1;
    let found: Vec<f64> =
        rest.split([' ', ',', '[', ']', '°']).filter_map(|word| word.parse().ok()).collect();
    assert!(found.len() >= wanted.len(), "{key}\n{output}");
    for (found, &wanted) in found.into_iter().zip(wanted) {
        assert!((found - wanted).abs() <= tolerance(wanted), "{key} is not {wanted}\n{output}");
    }
}

/// Writes the vehicle `tuned`, which is `base` with the printed settings.
fn paste(desk: &Desk, base: &str, output: &str) {
    let toml = output.split("note: ").next().unwrap();
    desk.write("vehicles/tuned.toml", format!("extends = '{base}'\n{toml}"));
}

#[test]
fn the_otter_is_found_from_a_manifest_that_has_the_delfim() {
    let desk = Desk::new();
    desk.passes("sim otter --manoeuvre --fast --current 0.3,60 --log logs");
    let output = desk.passes("tune delfimx logs --max-thrust 119.7 --arm 0.395");
    let roughly = |wanted| 0.2 * wanted;
    assert_near(&output, "inertia =", &[85.5, 162.5, 42.65], roughly);
    assert_near(&output, "linear_drag =", &[77.55, 162.5], roughly);
    assert_near(&output, "astern_share =", &[0.557], roughly);
    assert_near(&output, "max_speed_m_s =", &[3.05], |_| 0.1);
    assert_near(&output, "navigation_delay_s =", &[0.0], |_| 0.1);
    assert_near(&output, "#   current", &[0.3, 60.0], roughly);
    assert_eq!(output.matches("note: ").count(), 1, "{output}");
    assert_has(&desk.read("tune.svg"), "rate of turn");
    paste(&desk, "delfimx", &output);
    desk.passes("sim tuned --manoeuvre --fast");
}

#[test]
fn late_sensors_a_compass_bias_and_a_low_top_speed_are_found() {
    let desk = Desk::new();
    let model = "sensor_delay_s = 0.4\ncompass_bias_deg = 6\nmax_thrust_n = 100";
    desk.write("vehicles/late.toml", format!("extends = 'delfimx'\n[services.model]\n{model}"));
    desk.passes("sim late --manoeuvre --fast --log logs");
    let output = desk.passes("tune late logs --plot plots/late.svg");
    assert_near(&output, "navigation_delay_s =", &[0.4], |_| 0.1);
    assert_near(&output, "compass bias", &[6.0], |_| 1.0);
    assert_near(&output, "max_speed_m_s =", &[1.52], |_| 0.05);
    assert_has(&output, "cruise_m_s is lowered");
    assert!(desk.path("plots/late.svg").exists());
    paste(&desk, "late", &output);
    desk.passes("sim tuned --manoeuvre --fast");
}

#[test]
fn a_tuned_boat_holds_survey_lanes_to_a_decimetre() {
    for name in ["delfimx", "otter"] {
        let desk = Desk::with_mission(&SURVEY);
        desk.passes(&format!("sim {name} --manoeuvre --fast --log logs"));
        let output = desk.passes(&format!("tune {name} logs"));
        // The survey is sailed by the true hull, and not by the fitted one.
        paste(&desk, name, output.split("[services.model]").next().unwrap());
        desk.passes("sim tuned --mission m.gpx --fast --speed 1.5 --current 0.5,90 --track t.csv");
        let squares: Vec<_> = (desk.track().iter())
            .filter(|row| (5.0..=95.0).contains(&row.at.north))
            .map(|row| (row.at.east - 10.0 * (row.at.east / 10.0).round()).powi(2))
            .collect();
        let rms = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
        assert!(rms <= 0.1, "{name}: {rms} m\n{output}");
    }
}

#[test]
fn gaps_several_runs_and_waves_do_not_spoil_the_fit() {
    let desk = Desk::new();
    desk.write("vehicles/wavy.toml", "extends = 'delfimx'\n[services.model]\nwave_yaw_deg = 3");
    desk.passes("sim wavy --manoeuvre --fast --log logs/1 --fault navigation@15+1.4");
    desk.passes("sim wavy --manoeuvre --fast --log logs/2 --seed 2");
    let output = desk.passes("tune wavy logs");
    for note in ["1 gap", "2 runs"] {
        assert_has(&output, note);
    }
    assert_near(&output, "#   waves", &[3.0], |_| 0.3);
    assert_near(&output, "navigation_delay_s =", &[0.0], |_| 0.15);
    assert_near(&output, "inertia =", &[350.0, 480.0, 420.0], |wanted| 0.2 * wanted);
}

#[test]
fn a_log_that_shows_too_little_is_refused() {
    let desk = Desk::with_mission(&[(0.0, 0.0), (200.0, 0.0)]);
    desk.passes("sim otter --mission m.gpx --fast --log straight");
    desk.fails("tune otter straight", "too little turning");
    desk.passes("sim otter --fast --duration 100 --log idle");
    desk.fails("tune otter idle", "too short: it has 0 s");
    desk.fails("tune otter m.gpx", "there is no log");
    desk.fails("tune otter straight --plot fit.png", "name it FILE.svg");
    assert!(!desk.path("tune.svg").exists());
}

#[test]
fn motion_that_does_not_follow_the_thrust_is_plotted_and_refused() {
    let (desk, mut rng, mut log) = (Desk::new(), fastrand::Rng::with_seed(1), preamble(SCHEMAS));
    for cycle in 0..400 {
        let [yaw_rate, north_m_s, port, starboard] = [(); 4].map(|()| rng.i16(-3000..3000));
        let uptime = cycle * 200;
        let record = Cycle { uptime, yaw_rate, north_m_s, port, starboard, ..Cycle::default() };
        log.extend_from_slice(&record.framed());
    }
    desk.write("log.svg", &log);
    desk.fails("tune otter log.svg", "fits the log badly");
    assert!(desk.path("tune.svg").exists());
    desk.fails("tune otter log.svg --plot ./log.svg", "is an input");
    assert_eq!(std::fs::read(desk.path("log.svg")).unwrap(), log);
}
