use vehicle_ground::mission::{MAX_OBSTACLE_CORNERS, Reading};

use super::{assert_refused, parse, read};
use crate::support::assert_has;

const GPX: &str = "<?xml version='1.0' encoding='UTF-8'?>\n<gpx>\n<rte><name>Belém</name>\n\
    <rtept lat='14.09698' lon='-9.5'/>\n</rte>\n</gpx>\n";
const LINE: &str = r#"{"type":"LineString","coordinates":[[2,1],[4,3,99]]}"#;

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
        (GPX.replace("gpx>", "svg>"), "m:2:", "not GPX or KML"),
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
        (collection(&[LINE, &polygon("[[0,0],[9,0],[0,0]]")]), "m:3:", "corners, and this has 2"),
        (collection(&[LINE, &polygon("[0,0],[9,0]")]), "m:3:", "at least 3 corners"),
        (collection(&[&LINE.replace("[2,1]", "[38.7,-122.4]")]), "m:2:", "each other's place"),
        (
            GPX.replace(
                "<rte>",
                &format!(
                    "<rte {}>",
                    Vec::from_iter((0..33).map(|it| format!("xmlns:a{it}='b'"))).join(" ")
                ),
            ),
            "m:3:",
            "32 namespaces",
        ),
        (String::new(), "m ", "empty"),
    ] {
        assert_refused(text, place, cause);
    }
}

#[test]
fn what_is_marked_as_an_obstacle_is_neither_fence_nor_waypoint() {
    let feature = |properties: &str, geometry: &str| {
        format!(r#"{{"type":"Feature","properties":{{{properties}}},"geometry":{geometry}}}"#)
    };
    let file = |features: &[String]| {
        format!(r#"{{"type":"FeatureCollection","features":[{}]}}"#, features.join(","))
    };
    let polygon = r#"{"type":"Polygon","coordinates":[[[0,0],[3,0],[3,3],[0,0]]]}"#;
    let Reading { document, notes, .. } = parse(file(&[
        feature(r#""name":"Keep-out line""#, &LINE.replace("[2,1]", "[8,8]")),
        feature(r#""name":"Belém""#, LINE),
        feature(r#""role":"obstacle""#, polygon),
        feature(r#""obstacle":true"#, polygon),
        feature(r#""name":"Exclusion zone""#, polygon),
        feature(r#""role":"fence","name":"Obstacle course""#, polygon),
    ]))
    .unwrap();
    assert_eq!((document.name.as_str(), document.waypoints[0].degrees()), ("Belém", (1.0, 2.0)));
    assert_eq!((document.fence.len(), document.obstacles.len()), (3, 3));
    for part in ["1 marked feature", "1 waypoint outside"] {
        assert_has(&notes.join("\n"), part);
    }
    let many = vec![feature(r#""role":"obstacle""#, polygon); MAX_OBSTACLE_CORNERS / 3 + 1];
    assert_refused(file(&many), "m:1:", "at most 20000 corners");
}
