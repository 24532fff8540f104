use std::path::Path;

use vehicle_ground::mission::{self, MAX_BYTES, Reading};
use vehicle_wire::geo::Point;

use crate::support::{Desk, assert_has, mutate};

const GPX: &str = "<?xml version='1.0' encoding='UTF-8'?>\n<gpx>\n<rte><name>Belém</name>\n\
    <rtept lat='14.09698' lon='-9.5'/>\n</rte>\n</gpx>\n";
const LINE: &str = r#"{"type":"LineString","coordinates":[[2,1],[4,3,99]]}"#;

fn parse(bytes: impl AsRef<[u8]>) -> Result<Reading, String> {
    mission::parse(Path::new("m"), bytes.as_ref()).map_err(|error| error.to_string())
}

/// The waypoints in degrees, and the notes.
fn read(bytes: impl AsRef<[u8]>) -> (Vec<(f64, f64)>, String) {
    let Reading { mission, notes, .. } = parse(bytes).unwrap();
    (mission.waypoints().iter().map(|it| it.degrees()).collect(), notes.join("\n"))
}

fn collection(geometries: &[&str]) -> String {
    let features: Vec<_> =
        geometries.iter().map(|it| format!(r#"{{"type":"Feature","geometry":{it}}}"#)).collect();
    format!("{{\"type\":\"FeatureCollection\",\"features\":[\n{}]}}", features.join(",\n"))
}

#[test]
fn gpx_prefers_routes_to_tracks_to_waypoints_and_says_so() {
    let (point, route) = ("<wpt lat='1' lon='1'/>", "<rte><rtept lat='3' lon='3'/></rte>");
    let track = format!("<trk>{}</trk>", "<trkseg><trkpt lat='2' lon='2'/></trkseg>".repeat(2));
    assert_eq!(read(format!("<gpx><rte/>{point}</gpx>")), (vec![(1.0, 1.0)], String::new()));
    let (points, notes) = read(format!("<gpx>{point}{track}</gpx>"));
    assert_eq!(points, [(2.0, 2.0); 2]);
    ["2 segments", "1 <wpt>"].iter().for_each(|it| assert_has(&notes, it));
    let (points, notes) = read(format!("<gpx>{track}{route}{route}</gpx>"));
    assert_eq!(points, [(3.0, 3.0)]);
    ["2 routes", "2 <trkpt>", "1 <rtept>"].iter().for_each(|it| assert_has(&notes, it));
}

#[test]
fn every_geojson_shape_is_read_longitude_first() {
    let point = r#"{"type":"Point","coordinates":[2,1]}"#;
    for text in [
        LINE,
        r#"{"type":"MultiPoint","coordinates":[[2,1],[4,3]],"crs":{"properties":{"name":"urn:ogc:def:crs:OGC:1.3:CRS84"}}}"#,
        r#"{"type":"MultiLineString","coordinates":[[[2,1]],[[4,3]]]}"#,
        &format!(r#"{{"type":"GeometryCollection","geometries":[{LINE}]}}"#),
        &collection(&[point, r#"{"type":"Point","coordinates":[4,3]}"#]),
    ] {
        assert_eq!(read(text).0, [(1.0, 2.0), (3.0, 4.0)], "{text}");
    }
    let fence = r#"{"type":"Polygon","coordinates":[[[0,0],[9,0],[9,9],[0,0]]]}"#;
    let Reading { mission, notes, .. } =
        parse(collection(&[point, LINE, "null", LINE, fence])).unwrap();
    assert_eq!((mission.waypoints().len(), mission.fence().len()), (2, 3));
    ["2 lines", "1 point", "1 feature"].iter().for_each(|it| assert_has(&notes.join("\n"), it));
}

#[test]
fn however_a_file_was_saved_it_reads_the_same() {
    for clean in [GPX, &collection(&[LINE])] {
        let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(unit).collect::<Vec<_>>()
        };
        let marked = format!("\u{feff}{clean}");
        for bytes in [
            marked.clone().into(),
            format!("\r\n{}", clean.replace('\n', "\r\n")).into(),
            utf16(&marked, u16::to_le_bytes),
            utf16(clean, u16::to_be_bytes),
            clean.replace("UTF-8", "UTF-16").into(),
            clean.replace("UTF-8", "ISO-8859-1").chars().map(|it| it as u8).collect(),
        ] {
            assert_eq!(read(bytes), read(clean));
        }
    }
}

#[test]
fn errors_name_the_line_and_the_cause() {
    let polygon = |rings: &str| format!(r#"{{"type":"Polygon","coordinates":[{rings}]}}"#);
    let corners = format!("{:?}", (0..65).map(|it| [it, it % 2]).collect::<Vec<_>>());
    let ring = "[[0,0],[9,0],[9,9]]";
    for (text, place, cause) in [
        (GPX.replace("14.09698", "14,09698"), "m:4:", "is not a number"),
        (GPX.replace("14.09698", "NaN"), "m:4:", "is not a number"),
        (GPX.replace("lon=", "long="), "m:4:", "no `lon`"),
        (GPX.replace("</rte>", "</trk>"), "m:5:", "well-formed"),
        (GPX.replace("</gpx>", ""), "m:5:", "well-formed"),
        (GPX.replace("gpx>", "kml>"), "m:2:", "not GPX"),
        (GPX.replace("<gpx>", "<!DOCTYPE gpx [<!ENTITY a 'b'>]><gpx>"), "m:", "DTD"),
        (GPX.replace("<rte>", &"<a b='/>'>".repeat(100_000)), "m:3:", "nested more than 32"),
        (
            format!("<gpx>{}</gpx>", "\n<wpt lat='1' lon='1'/>".repeat(1001)),
            "m:1002:",
            "at most 1000",
        ),
        (collection(&[&LINE.replace("[2,1]", "[276000,3355000]")]), "m:2:", "metres"),
        (collection(&[&LINE.replace("[2,1]", "[2,5,1,5]")]), "m:2:", "decimal point"),
        (
            collection(&[&LINE.replace('{', r#"{"crs":{"properties":{"name":"EPSG:3763"}},"#)]),
            "m:2:",
            "are in EPSG:3763",
        ),
        (collection(&[&LINE.replace('{', r#"{"coordinates":[],"#)]), "m:2:", "twice"),
        (collection(&[LINE, &polygon(&corners)]), "m:3:", "has 65"),
        (collection(&[LINE, &polygon(&[ring, ring].join(","))]), "m:3:", "holes"),
        (collection(&[LINE, &polygon(ring), &polygon(ring)]), "m:4:", "second polygon"),
        ("[".repeat(100_000), "m:1:", "nested more than 32"),
        (collection(&["null"]), "m ", "no waypoints"),
        ("lat,lon".to_owned(), "m ", "neither GPX nor GeoJSON"),
        (String::new(), "m ", "empty"),
    ] {
        let error = parse(text).unwrap_err();
        [place, cause].iter().for_each(|it| assert_has(&error, it));
    }
}

#[test]
fn a_huge_file_is_refused_unread() {
    let desk = Desk::new();
    std::fs::File::create(desk.path("m")).unwrap().set_len(MAX_BYTES + 1).unwrap();
    desk.fails("sim delfimx --fast --mission m", "the limit is");
}

#[test]
fn any_mission_reads_back_and_no_damage_panics() {
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..600 {
        let mut point = |_| {
            Point::from_degrees(rng.f64() * 180.0 - 90.0, rng.f64() * 360.0 - 180.0)
                .unwrap()
                .degrees()
        };
        let points: Vec<_> = (0..3).map(&mut point).collect();
        let route: String = points
            .iter()
            .map(|(lat, lon)| format!("<wpt lon='{lon}' lat='{lat}'><!--é--></wpt>\n"))
            .collect();
        let line = format!(
            r#"{{"type":"LineString","é":0,"coordinates":{:?}}}"#,
            Vec::from_iter(points.iter().map(|it| [it.1, it.0]))
        );
        for text in [format!("<gpx>{route}</gpx>"), collection(&[&line])] {
            assert_eq!(read(&text).0, points);
            assert!(
                parse(&text.as_bytes()[..rng.usize(..text.len())]).is_err(),
                "a cut file is no mission"
            );
            if let Ok(reading) = parse(mutate(&mut rng, text.as_bytes())) {
                assert!(reading.mission.waypoints().iter().all(|it| it.is_valid()));
            }
        }
    }
}
