use std::fs::{self, File, Permissions};
use std::io::Read;
use std::os::unix::fs::{PermissionsExt, symlink};

use vehicle_ground::mission::{self, Document};
use vehicle_wire::geo::Point;

use super::{any_point, assert_refused, parse};
use crate::support::{Desk, EXAMPLES, assert_has, mutate};

fn any_document(rng: &mut fastrand::Rng) -> Document {
    let pieces = ["é", "<", "&amp;", "\"", "\\", "]]>", "a\r\nb", "船", "'", "{}"];
    let name = (0..rng.usize(..5)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
    let sizes = (rng.usize(1..5), [0, 3, 64][rng.usize(..3)], rng.usize(..3));
    let mut points = |number| Vec::from_iter((0..number).map(|_| any_point(rng)));
    let obstacles = (0..sizes.2).map(|_| points(4)).collect();
    Document { name, waypoints: points(sizes.0), fence: points(sizes.1), obstacles }
}

fn triangle() -> Document {
    let corners = [(1.0, 1.0), (2.0, 1.0), (2.0, 2.0)];
    let waypoints = corners.map(|(lat, lon)| Point::from_degrees(lat, lon).unwrap()).to_vec();
    Document { name: "m".to_owned(), waypoints, ..Document::default() }
}

fn save(desk: &Desk, name: &str, document: &Document) -> Result<String, String> {
    let notes = mission::save(&desk.path(name), document);
    notes.map(|notes| notes.join("\n")).map_err(|error| error.to_string())
}

#[test]
fn what_is_saved_reads_back_and_what_is_lost_is_told() {
    let (desk, mut rng) = (Desk::new(), fastrand::Rng::with_seed(5));
    for _ in 0..40 {
        let whole = any_document(&mut rng);
        let route = Document { fence: Vec::new(), obstacles: Vec::new(), ..whole.clone() };
        let unnamed = Document { name: "m".to_owned(), ..whole.clone() };
        for (name, kept) in [("m.geojson", &whole), ("m.GPX", &route), ("m.plan", &unnamed)] {
            let notes = save(&desk, name, &whole).unwrap();
            assert_eq!(&mission::read(&desk.path(name)).unwrap().document, kept);
            assert_eq!(notes.contains("the fence"), kept.fence != whole.fence);
            assert_eq!(
                notes.contains("no name"),
                kept.name != whole.name && !whole.name.is_empty()
            );
            assert!(kept.obstacles == whole.obstacles || notes.contains("obstacle"));
            for _ in 0..5 {
                if let Ok(damaged) = parse(mutate(&mut rng, desk.read(name).as_bytes())) {
                    assert!(damaged.document.fence.iter().all(|it| it.is_valid()));
                }
            }
        }
    }
}

#[test]
fn a_newer_format_is_refused_by_name() {
    let desk = Desk::new();
    save(&desk, "m.geojson", &triangle()).unwrap();
    let newer = desk.read("m.geojson").replace("\"mission_format\": 1", "\"mission_format\": 3");
    assert_refused(newer, "m:3:", "mission_format 3, and this program reads up to 2");
}

#[test]
fn unfinished_work_is_saved_as_far_as_it_can_be_read_again() {
    let (desk, corners) = (Desk::new(), triangle().waypoints);
    let obstacles = vec![corners[..1].to_vec(), corners.clone()];
    let begun = Document { fence: corners[..2].to_vec(), obstacles, ..Document::default() };
    let notes = save(&desk, "m.geojson", &begun).unwrap();
    ["fence with only 2 corners", "only 1 corner "].iter().for_each(|it| assert_has(&notes, it));
    let kept = Document { obstacles: vec![corners], ..Document::default() };
    assert_eq!(mission::read(&desk.path("m.geojson")).unwrap().document, kept);
    desk.fails("sim delfimx --fast --mission m.geojson", "has no waypoints");

    let ringing = Document { name: "a\u{7}b".to_owned(), ..triangle() };
    assert_has(&save(&desk, "m.gpx", &ringing).unwrap(), "control characters");
    assert_eq!(mission::read(&desk.path("m.gpx")).unwrap().document.name, "ab");
}

#[test]
fn a_refused_save_leaves_the_old_file() {
    let desk = Desk::new();
    let with = |waypoints| Document { waypoints, ..triangle() };
    let only_fence = Document { fence: triangle().waypoints, ..Document::default() };
    for (name, document, cause) in [
        ("m.kml", triangle(), "must end in .geojson, .gpx or .plan"),
        ("m.geojson", Document::default(), "is empty"),
        ("m.geojson", with(vec![Point::default(); 1001]), "the limit is 1000"),
        ("m.plan", with(vec![Point { lat: i32::MAX, lon: 0 }]), "no position"),
        ("m.gpx", only_fence, "only waypoints"),
    ] {
        desk.write(name, "old");
        assert_has(&save(&desk, name, &document).unwrap_err(), cause);
        assert_eq!(desk.read(name), "old");
    }
    fs::set_permissions(desk.path("m.gpx"), Permissions::from_mode(0o444)).unwrap();
    assert_has(&save(&desk, "m.gpx", &triangle()).unwrap_err(), "read-only");
}

#[test]
fn a_save_replaces_the_file_whole_and_keeps_its_link_and_mode() {
    let desk = Desk::new();
    desk.write("kept/m.gpx", "old");
    fs::set_permissions(desk.path("kept/m.gpx"), Permissions::from_mode(0o600)).unwrap();
    symlink("kept/m.gpx", desk.path("link.gpx")).unwrap();
    let (mut opened_before, mut seen) = (File::open(desk.path("link.gpx")).unwrap(), String::new());
    save(&desk, "link.gpx", &triangle()).unwrap();
    opened_before.read_to_string(&mut seen).unwrap();
    assert_eq!(seen, "old");
    assert_has(&desk.read("kept/m.gpx"), "<rtept lat=\"2.0000000\" lon=\"1.0000000\">");
    assert_eq!(fs::metadata(desk.path("kept/m.gpx")).unwrap().permissions().mode() & 0o777, 0o600);
    assert_eq!(fs::read_dir(desk.path("kept")).unwrap().count(), 1);
}

#[test]
fn convert_carries_a_mission_through_the_formats() {
    let desk = Desk::new();
    desk.write("a.geojson", fs::read(format!("{EXAMPLES}/square.geojson")).unwrap());
    let said = desk.passes("mission convert a.geojson b.plan");
    assert_has(&said, "read 5 waypoints, a fence of 4 corners; saved b.plan");
    assert_has(&desk.passes("mission convert b.plan c.gpx"), "note: c.gpx: GPX holds no polygons");
    let [first, last] = ["a.geojson", "c.gpx"].map(|it| mission::read(&desk.path(it)).unwrap());
    assert_eq!(first.document.waypoints, last.document.waypoints);
    desk.fails("mission convert b.plan ./b.plan", "is the input");
    desk.fails("mission convert missing.csv d.gpx", "cannot read missing.csv");
    assert!(!desk.path("d.gpx").exists());
}
