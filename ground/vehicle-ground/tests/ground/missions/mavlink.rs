//! QGroundControl's plans, and QGC WPL.

use serde_json::{Value, json};
use vehicle_wire::geo::{Chart, Point, Vector};

use super::{assert_refused, degrees, document, read};
use crate::support::assert_has;

fn item(command: u16, lat: f64, lon: f64) -> Value {
    let frame = if command < 100 && command != 20 { 3 } else { 2 };
    json!({"type": "SimpleItem", "command": command, "frame": frame, "params": [0, 0, 0, null, lat, lon, 5]})
}

fn pattern(kind: &str, transects: Value) -> Value {
    json!({"type": "ComplexItem", "complexItemType": kind, "TransectStyleComplexItem": transects})
}

/// The items start on line 2, one to a line, and the fences are on the line after.
fn plan(items: &[Value], fences: Value) -> String {
    let items = Vec::from_iter(items.iter().map(Value::to_string)).join(",\n");
    format!(
        "{{\"fileType\":\"Plan\",\"version\":1,\"mission\":{{\"plannedHomePosition\":[7,7,0],\"items\":[\n\
         {items}]}},\n\"geoFence\":{fences},\"rallyPoints\":{{\"points\":[]}}}}"
    )
}

/// Each row is a frame, a command, its first parameter, a latitude and a longitude.
fn list(rows: &[(u8, u16, u8, f64, f64)]) -> String {
    let rows = rows.iter().enumerate().map(|(index, (frame, command, first, lat, lon))| {
        format!("{index}\t0\t{frame}\t{command}\t{first}\t0\t0\tnan\t{lat}\t{lon}\t10\t1\n")
    });
    format!("QGC WPL 110\n{}", String::from_iter(rows))
}

#[test]
fn a_plan_names_each_item_that_the_boat_cannot_do() {
    let commands = [22, 16, 2000, 19, 2000, 177, 31010, 82, 20];
    let mut items =
        Vec::from_iter(commands.iter().zip(1..).map(|(&it, at)| item(it, at.into(), 9.5)));
    items.push(item(16, 0.0, 0.0));
    let (points, notes) = read(plan(&items, Value::Null).replace("[]", "[[1,2,3]]"));
    assert_eq!(points, [(2.0, 9.5), (4.0, 9.5), (8.0, 9.5)]);
    for part in [
        "left out: take-off (item 1), camera (items 3, 5), jump to no earlier waypoint (item 6), \
         command 31010 (item 7), waypoint with no position (item 10)",
        "plain waypoints: spline (item 8)",
        "1 rally point",
    ] {
        assert_has(&notes, part);
    }
}

#[test]
fn surveys_and_old_items_give_their_waypoints_in_order() {
    let shot = item(206, 0.0, 0.0);
    let items = [item(16, 1.0, 2.0), shot.clone(), item(16, 3.0, 4.0), shot];
    let (points, notes) = read(plan(
        &[
            pattern("survey", json!({"Items": items, "VisualTransectPoints": [[9, 9]]})),
            pattern("StructureScan", Value::Null),
            pattern("CorridorScan", json!({"VisualTransectPoints": [[5, 6]]})),
            json!({"command": 16, "frame": 3, "params": [30, 0, 0, 0], "coordinate": [7, 8, 0]}),
        ],
        Value::Null,
    ));
    assert_eq!(points, [(1.0, 2.0), (3.0, 4.0), (5.0, 6.0), (7.0, 8.0)]);
    for part in ["camera (item 1)", "\"StructureScan\" (item 2)"] {
        assert_has(&notes, part);
    }
}

#[test]
fn inclusion_is_the_fence_and_exclusion_an_obstacle() {
    let (items, ring) = ([item(16, 2.0, 1.0)], json!([[0, 0], [9, 0], [9, 8]]));
    let polygons = [false, true].map(|it| json!({"inclusion": it, "polygon": ring}));
    let (found, notes) = document(plan(&items, json!({"version": 2, "polygons": polygons})));
    assert_eq!(degrees(&found.fence), [(0.0, 0.0), (9.0, 0.0), (9.0, 8.0)]);
    assert_eq!(found.obstacles, std::slice::from_ref(&found.fence));
    assert_has(&notes, "waypoint 1 is inside an obstacle");
    assert_eq!(document(plan(&items, json!({"version": 1, "polygon": ring}))).0.fence, found.fence);
}

#[test]
fn a_circle_becomes_a_polygon_on_its_safe_side() {
    let circle = json!({"center": [60, 179.999], "radius": 200});
    let circles = [false, true].map(|it| json!({"inclusion": it, "circle": circle}));
    let (found, _) = document(plan(&[], json!({"circles": circles})));
    let chart = Chart::around(Point::from_degrees(60.0, 179.999).unwrap());
    for bearing in (0..360).map(|it| f64::from(it).to_radians()) {
        let at = |metres| chart.point(Vector::towards(bearing, metres));
        assert!(at(199.5).is_inside(&found.fence) && !at(200.05).is_inside(&found.fence));
        assert!(at(199.95).is_inside(&found.obstacles[0]));
        assert!(!at(200.5).is_inside(&found.obstacles[0]));
    }
}

#[test]
fn a_bad_plan_is_refused_with_its_line() {
    let fenced = |fences| plan(&[item(16, 1.5, 2.5)], fences);
    let good = fenced(Value::Null);
    let polygon = |corners| json!({"inclusion": true, "polygon": corners});
    let triangle = polygon(json!([[0, 0], [9, 0], [9, 9]]));
    let circle = json!({"inclusion": true, "circle": {"center": [1, 2], "radius": -5}});
    for (text, place, cause) in [
        (good.replace("\"version\":1", "\"version\":2"), "m:1:", "version 2"),
        (good.replace("\"Plan\"", "\"GeoFence\""), "m:1:", "must be \"Plan\""),
        (good.replace("\"frame\":3", "\"frame\":1"), "m:2:", "frame 1"),
        (good.replace("1.5", "null"), "m:2:", "no position"),
        (plan(&[pattern("survey", Value::Null)], Value::Null), "m:2:", "save it again"),
        (plan(&[item(22, 1.0, 1.0)], Value::Null), "take-off", "no waypoints"),
        (fenced(json!({"polygons": [polygon(json!([[0, 0], [9, 0]]))]})), "m:3:", "this has 2"),
        (fenced(json!({"polygons": [triangle, triangle]})), "m:3:", "one fence"),
        (fenced(json!({"polygons": [{"polygon": []}]})), "m:3:", "no `inclusion`"),
        (fenced(json!({"circles": [circle]})), "m:3:", "radius"),
        (fenced(json!({"circles": [{"inclusion": true, "homeCentered": true}]})), "m:3:", "home"),
    ] {
        assert_refused(text, place, cause);
    }
}

#[test]
fn row_0_is_left_out_only_where_it_is_home_or_no_waypoint() {
    let starting = |frame, command| list(&[(frame, command, 0, 1.5, 2.5), (3, 16, 0, 3.5, 4.5)]);
    for (text, waypoints, note) in [
        (starting(0, 16), 1, "taken as the home position"),
        (starting(5, 22), 1, "take-off (item 0)"),
        (starting(3, 16), 2, "taken as a waypoint"),
        (
            starting(0, 16).replace("110", "120").replace("\n1\t", "\n# cut\n7\t"),
            2,
            "breaks at m:4",
        ),
    ] {
        let (points, notes) = read(text);
        assert_eq!(points, [(1.5, 2.5), (3.5, 4.5)][2 - waypoints..]);
        assert_has(&notes, note);
    }
}

#[test]
fn a_list_holds_fences_too() {
    let triangle =
        |command| [(1.0, 1.0), (2.0, 1.0), (2.0, 2.0)].map(|it| (0, command, 3, it.0, it.1));
    let rows = [triangle(5002), triangle(5002), triangle(5001)].concat();
    let (found, _) = document(list(&[&rows[..], &[(0, 5004, 20, 1.0, 1.0)]].concat()));
    assert_eq!(degrees(&found.fence), [(1.0, 1.0), (2.0, 1.0), (2.0, 2.0)]);
    assert_eq!(Vec::from_iter(found.obstacles.iter().map(Vec::len)), [3, 3, 64]);
    assert_refused(list(&rows[..8]), "m:8:", "2 of its 3 corners");
}

#[test]
fn a_list_that_has_been_through_a_spreadsheet_reads_the_same() {
    let plain = list(&[(3, 22, 0, 1.0, 2.0), (3, 16, 0, 1.5, 2.5)]);
    for text in [
        plain.replace("110", "110;;;").replace('\t', ";").replace('.', ","),
        plain.replace('\t', ",").replace(",16,", ",16.0,"),
        format!("\"{}\"", plain.replace('\t', "\"\t\"").replace('\n', "\"\n\"")),
    ] {
        assert_eq!(read(&text), read(&plain), "{text}");
    }
}

#[test]
fn a_bad_list_is_refused_with_its_line() {
    let good = list(&[(3, 16, 0, 1.5, 2.5)]);
    assert_refused(good.replace("110", "130"), "m:1:", "not 110");
    assert_refused(good.replace("\t10", ""), "m:2:", "this has 11");
    assert_refused(good.replace("1.5", "1.5N"), "m:2:", "not a number");
    assert_refused(good.replace("1.5", "385000000"), "m:2:", "no position");
}
