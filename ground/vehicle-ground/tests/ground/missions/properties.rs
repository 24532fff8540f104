//! What holds for every format.

use vehicle_ground::mission::MAX_BYTES;

use super::{any_point, assert_refused, parse, read, zip};
use crate::support::{Desk, assert_has, mutate};

/// A format's head, the row of each waypoint, what lies between rows, and its tail.
const FORMATS: [[&str; 4]; 8] = [
    [
        "<?xml version='1.0' encoding='UTF-8'?><gpx><!--é-->\n",
        "<wpt lon='LON' lat='LAT'/>",
        "\n",
        "</gpx>",
    ],
    ["{\"type\":\"LineString\",\"é\":0,\"coordinates\":[\n", "[LON,LAT]", ",\n", "]}"],
    [
        "<kml><name>é</name><LineString><coordinates>\n",
        "LON,LAT",
        "\n",
        "</coordinates></LineString></kml>",
    ],
    [
        "{\"fileType\":\"Plan\",\"mission\":{\"items\":[\n",
        "{\"command\":16,\"frame\":3,\"params\":[0,0,0,null,LAT,LON,0]}",
        ",\n",
        "]}}",
    ],
    ["QGC WPL 110\n", "1\t0\t3\t16\t0\t0\t0\t0\tLAT\tLON\t0\t1", "\n", "\n"],
    ["name,lat,lon,depth\n", "\"é\",LAT,LON", "\n", "\n"],
    ["lat;lon;name\n", "LAT;LON;é", "\n", "\n"],
    ["# é\n", "LAT,LON", "\n", ""],
];

fn file(format: [&str; 4], points: &[(impl ToString, impl ToString)]) -> String {
    let [head, row, joint, tail] = format;
    let row = |(lat, lon): &(_, _)| {
        row.replace("LAT", &ToString::to_string(lat)).replace("LON", &ToString::to_string(lon))
    };
    format!("{head}{}{tail}", Vec::from_iter(points.iter().map(row)).join(joint))
}

#[test]
fn a_decimal_comma_gives_the_right_value_or_an_error_with_the_line() {
    for format in FORMATS {
        for (lat, lon) in [
            ("14,09698", "-9.5"),
            ("-9.5", "14,09698"),
            ("14,59698", "9,5"),
            ("9.5", "14,5"),
            ("14,5", "9.5"),
            ("9", "14,59698"),
        ] {
            let text = file(format, &[("1.5", "2.5"), (lat, lon)]);
            let meant = [lat, lon].map(|it| it.replace(',', ".").parse::<f64>().unwrap());
            match parse(&text) {
                Ok(_) => assert_eq!(read(&text).0[1], meant.into(), "{text}"),
                Err(error) => assert_has(&error, "m:3:"),
            }
        }
    }
    for format in [FORMATS[4], FORMATS[6]] {
        assert_eq!(read(file(format, &[("14,09698", "-9,5")])).0, [(14.09698, -9.5)]);
    }
}

#[test]
fn however_a_file_was_saved_it_reads_the_same() {
    let utf16 =
        |text: &str, unit: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(unit));
    for clean in FORMATS.map(|format| file(format, &[(14.09698, -9.5)])) {
        let marked = format!("\u{feff}{clean}");
        for bytes in [
            marked.clone().into(),
            format!("\r\n{}\x1a", clean.replace('\n', "\r\n")).into(),
            clean.replace('\n', "\r").into(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&clean, u16::to_be_bytes),
            clean.replace("UTF-8", "UTF-16").into(),
            clean.replace("UTF-8", "ISO-8859-1").chars().map(|it| it as u8).collect(),
        ] {
            assert_eq!(read(bytes).0, [(14.09698, -9.5)], "{clean}");
        }
    }
}

#[test]
fn the_limits_are_the_same_for_all() {
    for format in FORMATS {
        assert_eq!(read(file(format, &[(1.5, 2.5); 1000])).0.len(), 1000);
        assert_refused(file(format, &[(1.5, 2.5); 1001]), "m:1002:", "at most 1000");
    }
    assert_refused("\n".repeat(500_000) + "x", "m ", "more than 500000 lines");
    let desk = Desk::new();
    std::fs::File::create(desk.path("m")).unwrap().set_len(MAX_BYTES + 1).unwrap();
    desk.fails("sim delfimx --fast --mission m", "the limit is");
}

#[test]
fn any_route_reads_back_and_no_damage_panics() {
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..100 {
        let points = [(); 3].map(|()| any_point(&mut rng).degrees());
        let texts = FORMATS.map(|format| file(format, &points));
        let kmz = zip(&[("doc.kml", &texts[2])]);
        for bytes in texts.iter().map(String::as_bytes).chain([&kmz[..]]) {
            assert_eq!(read(bytes).0, points);
            // Only a format of bare lines cannot tell that its end is missing.
            if let Ok(cut) = parse(&bytes[..rng.usize(..bytes.len())]) {
                assert!(!b"<{P".contains(&bytes[0]), "a cut file is no mission");
                let whole_rows = &cut.document.waypoints[..cut.document.waypoints.len() - 1];
                assert!(points.starts_with(&super::degrees(whole_rows)));
            }
            if let Ok(reading) = parse(mutate(&mut rng, bytes)) {
                assert!(reading.document.waypoints.iter().all(|it| it.is_valid()));
            }
        }
    }
}

#[test]
fn any_position_reads_back_from_degrees_minutes_and_seconds() {
    let mut rng = fastrand::Rng::with_seed(4);
    for _ in 0..100 {
        let point = any_point(&mut rng);
        let has_seconds = rng.bool();
        let written = |units: i32, sides: [char; 2]| {
            let (degrees, side) = (units.abs() / 10_000_000, sides[usize::from(units < 0)]);
            let minutes = f64::from(units.abs() % 10_000_000) * 6e-6;
            match has_seconds {
                true => {
                    format!("{degrees}°{}'{:.5}\"{side}", minutes.trunc(), minutes.fract() * 60.0)
                }
                false => format!("{side} {degrees} {minutes:.6}").replace('.', ","),
            }
        };
        let text =
            file(FORMATS[6], &[(written(point.lat, ['N', 'S']), written(point.lon, ['E', 'W']))]);
        assert_eq!(read(&text).0, [point.degrees()], "{text}");
        if let Ok(reading) = parse(mutate(&mut rng, text.as_bytes())) {
            assert!(reading.document.waypoints.iter().all(|it| it.is_valid()));
        }
    }
}
