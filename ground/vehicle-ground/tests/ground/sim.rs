use vehicle_wire::geo::Vector;

use crate::support::{Desk, EXAMPLES, assert_has, figure};

const FAST: &str = "sim delfimx --fast --track t.csv";
const CORNER: [(f64, f64); 4] = [(0.0, 0.0), (0.0, 0.0), (0.0, 40.0), (30.0, 40.0)];

#[test]
fn missions_are_sailed_in_both_formats_and_modes() {
    let desk = Desk::with_mission(&CORNER);
    for mode in ["path", "play"] {
        let [gpx, geojson] = ["gpx", "geojson"].map(|format| {
            assert_has(
                &desk.passes(&format!("{FAST} --mission m.{format} --mode {mode}")),
                "m RMS",
            );
            desk.read("t.csv")
        });
        assert_eq!(gpx, geojson);
        let track = desk.track();
        let mut rest = track.iter();
        for (north, east) in CORNER {
            assert!(
                rest.any(|row| (row.at - Vector { north, east }).length() < 3.0),
                "{mode} {north} {east}"
            );
        }
    }
    assert!(!desk.path("config").exists(), "--fast needs no key");
}

#[test]
fn the_examples_can_be_sailed() {
    let desk = Desk::new();
    for name in ["square.geojson", "triangle.gpx"] {
        desk.write(name, std::fs::read(format!("{EXAMPLES}/{name}")).unwrap());
        assert_has(&desk.passes(&format!("sim delfim --fast --mission {name}")), "cross-track");
    }
}

#[test]
fn the_track_starts_at_the_first_waypoint_and_has_a_row_for_each_cycle() {
    let desk = Desk::with_mission(&CORNER);
    desk.passes(&format!("{FAST} --mission m.gpx --current 1,180 --wind 5,0 --speed 2"));
    assert_has(
        &desk.read("t.csv"),
        "time,lat,lon,heading,speed,port,starboard\n0.0,38.6000000,-9.2000000,90.00,1.000,",
    );
    for (cycle, row) in desk.track().iter().enumerate() {
        assert_eq!(row.time, cycle as f64 / 5.0);
        assert!(
            (0.0..360.0).contains(&row.heading) && row.thrust.iter().all(|it| it.abs() <= 100.0),
            "{row:?}"
        );
    }
    assert!((desk.track()[85].speed - 2.0).abs() < 0.2);
}

#[test]
fn the_seed_decides_the_bytes() {
    let desk = Desk::with_mission(&CORNER);
    let [first, again, other] = [7, 7, 8].map(|seed| {
        desk.passes(&format!("{FAST} --mission m.gpx --seed {seed} --fault can-loss:0.01@0"));
        desk.read("t.csv")
    });
    assert!(first == again && first != other);
}

#[test]
fn path_mode_holds_its_legs_in_a_cross_current() {
    let desk = Desk::with_mission(&[(0.0, 0.0), (200.0, 0.0), (200.0, 50.0), (0.0, 50.0)]);
    let errors = |mode| {
        desk.passes(&format!("{FAST} --mission m.gpx --current 0.5,90 --mode {mode}"));
        let track = desk.track();
        [(0.0, 40.0..195.0), (50.0, 5.0..160.0)].map(|(east, settled)| {
            let on_leg = track
                .iter()
                .filter(|it| settled.contains(&it.at.north) && (it.at.east - east).abs() < 25.0);
            let squares: Vec<_> = on_leg.map(|it| (it.at.east - east).powi(2)).collect();
            (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
        })
    };
    let (path, play) = (errors("path"), errors("play"));
    assert!(path.iter().all(|&rms| rms <= 0.3) && play[0] > 3.0, "{path:?} {play:?}");
}

#[test]
fn a_current_stronger_than_the_boat_ends_the_run() {
    let desk = Desk::with_mission(&[(0.0, 0.0), (50.0, 0.0)]);
    desk.fails(&format!("{FAST} --mission m.gpx --duration 10"), "cannot finish");
    for towards in [180, 90] {
        desk.fails(
            &format!("{FAST} --mission m.gpx --current 4,{towards}"),
            "the boat left path mode",
        );
    }
}

#[test]
fn one_waypoint_is_done_at_once_and_a_thousand_are_uploaded() {
    assert_has(
        &Desk::with_mission(&[(0.0, 0.0)]).passes(&format!("{FAST} --mission m.gpx")),
        "distance     0.0 m",
    );
    let desk =
        Desk::with_mission(&(0..1000).map(|it| (f64::from(it) / 10.0, 0.0)).collect::<Vec<_>>());
    desk.passes(&format!("{FAST} --mission m.gpx --current 0.3,90"));
    assert_eq!(desk.track()[0].at, Vector::default());
}

#[test]
fn without_a_mission_the_boat_drifts_for_the_duration() {
    let desk = Desk::new();
    desk.fails(FAST, "--duration");
    desk.passes(&format!("{FAST} --duration 20 --current 0.5,90"));
    let track = desk.track();
    assert!((track[100].at.east - track[0].at.east - 10.0).abs() < 0.2 && track.len() == 101);
}

#[test]
fn settings_come_from_the_manifest() {
    let desk = Desk::with_mission(&CORNER);
    desk.write(
        "vehicles/slow.toml",
        "extends = 'delfimx'\n[services.autopilot]\ncruise_m_s = 0.7\n",
    );
    desk.passes("sim slow --fast --mission m.gpx --track t.csv");
    assert!((desk.track()[150].speed - 0.7).abs() < 0.05);
}

#[test]
fn refusals_are_explained() {
    let desk = Desk::with_mission(&CORNER);
    desk.fails(
        &format!("{FAST} --mission m.gpx --speed 9"),
        "refuses path mode: a value is out of range",
    );
    desk.fails("sim delfimx --fast --mission m.gpx --track ./m.gpx", "is an input");
    desk.write(
        "out.json",
        r#"{"type":"GeometryCollection","geometries":[{"type":"Point","coordinates":[5,5]},
            {"type":"Polygon","coordinates":[[[0,0],[1,0],[1,1],[0,0]]]}]}"#,
    );
    desk.fails(&format!("{FAST} --mission out.json"), "outside the fence");
    for flow in ["NaN,0", "0,5,90", "1"] {
        assert_has(&desk.start(&format!("{FAST} --current {flow}")).ends_with(2), "--current");
    }
}

#[test]
fn the_manoeuvre_is_logged_and_measured_against_its_arcs() {
    let desk = Desk::new();
    let summary = desk.passes("sim otter --fast --manoeuvre --log logs");
    assert!(figure(&summary, "cross-track") < 2.0 && figure(&summary, "miss") < 4.0, "{summary}");
    let log = desk.passes("log logs");
    for part in ["cycle", "estimate", "mission_part", "task", "it has arrived"] {
        assert_has(&log, part);
    }
    assert!((figure(&log, "distance") / figure(&summary, "distance") - 1.0).abs() < 0.05, "{log}");
}

#[test]
fn each_flaw_changes_the_track_and_an_option_overrides_the_manifest() {
    let desk = Desk::with_mission(&CORNER);
    let track = |words: &str| {
        desk.passes(&format!("sim {words} --fast --track t.csv --mission m.gpx"));
        desk.read("t.csv")
    };
    let plain = track("delfimx");
    for flaw in [
        "waves 3,4",
        "gps-wander 1",
        "compass-bias -5",
        "sensor-delay 0.2",
        "sensor-rate 10",
        "dead-band 0.1",
    ] {
        assert!(track(&format!("delfimx --{flaw}")) != plain, "{flaw}");
    }
    desk.write(
        "vehicles/biased.toml",
        "extends = 'delfimx'\n[services.model]\ncompass_bias_deg = 5\n",
    );
    assert!(track("biased") != plain && track("biased --compass-bias 0") == plain);
    for flaw in ["waves 5", "waves 5,0", "sensor-rate NaN", "dead-band 5"] {
        desk.start(&format!("{FAST} --duration 1 --{flaw}")).ends_with(2);
    }
}

#[test]
fn the_summary_counts_the_reversals_in_the_track() {
    let desk = Desk::new();
    let summary = desk.passes(&format!("{FAST} --manoeuvre"));
    let track = desk.track();
    let reversals = |side: usize| {
        let driven = track.iter().map(|row| row.thrust[side]).filter(|thrust| thrust.abs() >= 2.0);
        let astern: Vec<_> = driven.map(|thrust| thrust < 0.0).collect();
        astern.windows(2).filter(|pair| pair[0] != pair[1]).count() as f64
    };
    let rate = (reversals(0) + reversals(1)) / (track.last().unwrap().time / 60.0);
    assert_has(&summary, &format!("{rate:.1} reversals a minute"));
}
