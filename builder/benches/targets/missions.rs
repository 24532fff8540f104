//! How the time to read a mission file, or to refuse it, grows with its size.

use std::process::Command;

use crate::common::{Project, checkout, expect_status};
use crate::report::{Report, median, seconds};

const POINTS: [usize; 2] = [10_000, 100_000];
/// Proportion is a ratio of 10, and a cost in the square of the size 100. The rest is for caches.
const LIMIT: f64 = 15.0;
const RUNS: usize = 9;
const TOO_MANY: &str = "at most 1000 waypoints";

/// A name; the head, each point, what lies between points, and the tail; and what the program says.
const CASES: [(&str, [&str; 4], &str); 7] = [
    (
        "GPX, a route beside a long track",
        [
            "<gpx><rte><rtept lat='38' lon='-9'/></rte><trk><trkseg>\n",
            "<trkpt lat='LAT' lon='LON'/>",
            "\n",
            "</trkseg></trk></gpx>",
        ],
        "read 1 waypoint",
    ),
    ("GPX", ["<gpx><rte>\n", "<rtept lat='LAT' lon='LON'/>", "\n", "</rte></gpx>"], TOO_MANY),
    (
        "GeoJSON, on one line",
        [r#"{"type":"LineString","coordinates":["#, "[LON,LAT]", ",", "]}"],
        TOO_MANY,
    ),
    (
        "KML, on one line",
        ["<kml><LineString><coordinates>", "LON,LAT,0", " ", "</coordinates></LineString></kml>"],
        TOO_MANY,
    ),
    (
        "Plan",
        [
            r#"{"fileType":"Plan","mission":{"items":["#,
            r#"{"command":16,"frame":3,"params":[0,0,0,null,LAT,LON,0]}"#,
            ",\n",
            "]}}",
        ],
        TOO_MANY,
    ),
    ("QGC WPL", ["QGC WPL 110\n", "1\t0\t3\t16\t0\t0\t0\t0\tLAT\tLON\t0\t1", "\n", "\n"], TOO_MANY),
    ("CSV", ["lat;lon\n", "LAT;LON", "\n", "\n"], TOO_MANY),
];

fn file([head, point, joint, tail]: [&str; 4], points: usize) -> String {
    let point = |index: usize| {
        point.replace("LAT", &format!("38.6{index:05}")).replace("LON", &format!("-9.2{index:05}"))
    };
    format!("{head}{}{tail}", Vec::from_iter((0..points).map(point)).join(joint))
}

pub fn measure(report: &mut Report) {
    let project = Project::empty();
    for (name, format, outcome) in CASES {
        let is_refused = outcome == TOO_MANY;
        for points in POINTS {
            project.write(&points.to_string(), file(format, points));
        }
        let convert = |points: usize| {
            let mut command = Command::new(checkout().join("target/release/vehicle-ground"));
            command.args(["mission", "convert", &points.to_string(), "out.geojson"]);
            project.isolate(command.current_dir(&project.root));
            seconds(|| {
                expect_status(command.output().unwrap(), is_refused.into()).has(outcome);
            })
        };
        // The sizes take turns, so that a change in the machine's load falls on both.
        let runs = [(); RUNS].map(|()| POINTS.map(convert));
        let [short, long] = [0, 1].map(|size| median(RUNS, |run| runs[run][size]));
        report.row(
            &format!("{name}: {}", if is_refused { "refused" } else { "read" }),
            &format!("{:.1} ms / {:.1} ms = {:.1}", long * 1e3, short * 1e3, long / short),
            &format!("100,000 points: ≤ {LIMIT} × 10,000 points"),
            long / short <= LIMIT,
        );
    }
}
