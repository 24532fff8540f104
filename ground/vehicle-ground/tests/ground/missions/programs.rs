//! Speeds, waits, arcs, repeats and the return home, in every format.

use fastrand::Rng;
use serde_json::{Value, json};
use vehicle_ground::mission::{self, Document, Program};
use vehicle_link::Step;

use super::{any_point, assert_refused, parse};
use crate::support::{Desk, EXAMPLES, assert_has, mutate};

const FOREVER: u16 = Step::FOREVER;

fn step(speed_mm_s: u16, wait_s: u16, arc_cdeg: i16, (from, repeats): (u16, u16)) -> Step {
    let mut step = Step::default();
    step.speed_mm_s = speed_mm_s;
    step.wait_s = wait_s;
    step.arc_cdeg = arc_cdeg;
    step.repeat_from = from;
    step.repeats = repeats;
    step
}

/// The program, and the notes.
#[track_caller]
fn program(text: &str) -> (Program, String) {
    let reading = parse(text).unwrap_or_else(|error| panic!("{error}"));
    (Program::of(&reading.mission), reading.notes.join("\n"))
}

/// Each row is a command and its first two parameters. Row 0 is home.
fn list(rows: &[(u16, f64, f64)]) -> String {
    let row = |(&(command, first, second), number): (&(u16, f64, f64), u32)| {
        let lat = if matches!(command, 16..=19 | 36) { f64::from(number) / 1e3 } else { 0.0 };
        format!("{number}\t0\t3\t{command}\t{first}\t{second}\t0\t0\t{lat}\t0\t0\t1\n")
    };
    let rows: String = rows.iter().zip(1..).map(row).collect();
    format!("QGC WPL 110\n0\t1\t0\t16\t0\t0\t0\t0\t1\t1\t0\t1\n{rows}")
}

const GO: (u16, f64, f64) = (16, 0.0, 0.0);

#[test]
fn every_format_says_the_same() {
    let steps =
        vec![step(0, 0, 0, (0, 0)), step(1500, 30, 0, (0, 0)), step(800, 0, -9000, (1, FOREVER))];
    let point = |lat, properties: Value| {
        let geometry = json!({"type": "Point", "coordinates": [2.5, lat]});
        json!({"type": "Feature", "properties": properties, "geometry": geometry})
    };
    let last = json!({"speed_m_s": "0.8", "arc_deg": -90, "repeat_from": 2, "repeats": "forever", "return_home": true});
    let features = [
        point(1.5, Value::Null),
        point(1.6, json!({"speed_m_s": 1.5, "wait_s": 30})),
        point(1.7, last),
    ];
    let item = |id: u16, command: u16, first: f64, second: f64| json!({"doJumpId": id, "command": command, "frame": 3, "params": [first, second, 0, 0, id, 2, 0]});
    let items = [
        item(10, 16, 0.0, 0.0),
        item(20, 178, 1.0, 1.5),
        item(30, 19, 30.0, 0.0),
        item(40, 178, 0.0, 0.8),
        item(50, 36, -90.0, 0.0),
        item(60, 177, 20.0, -1.0),
        item(70, 20, 0.0, 0.0),
    ];
    for text in [
        "lat;lon;Speed_m_s;wait_s;arc_deg;repeat_from;repeats;return_home\n\
         1,5;2,5\n1,6;2,5;1,5;30\n1,7;2,5;0,8;;-90;2;Forever;yes\n"
            .to_owned(),
        json!({"type": "FeatureCollection", "features": features}).to_string(),
        "<gpx xmlns:a='b'><rte><extensions><return_home>1</return_home></extensions>\
         <rtept lat='1.5' lon='2.5'/><rtept lat='1.6' lon='2.5'><extensions>\
         <a:speed_m_s>1.5</a:speed_m_s><a:wait_s>30</a:wait_s></extensions></rtept>\
         <rtept lat='1.7' lon='2.5'><time/><speed_m_s>0.8</speed_m_s><arc_deg>-90</arc_deg>\
         <repeat_from>2</repeat_from><repeats>forever</repeats></rtept></rte></gpx>"
            .to_owned(),
        "<kml><Placemark><ExtendedData><Data name='speed_m_s'><value>0 1.5 0.8</value></Data>\
         <Data name='wait_s'><value>0 30 0</value></Data><SchemaData>\
         <SimpleData name='arc_deg'>0 0 -90</SimpleData><SimpleData name='repeat_from'>2</SimpleData>\
         <SimpleData name='repeats'>forever</SimpleData><SimpleData name='return_home'>true</SimpleData>\
         </SchemaData></ExtendedData><LineString><coordinates>2.5,1.5 2.5,1.6 2.5,1.7</coordinates>\
         </LineString></Placemark></kml>"
            .to_owned(),
        json!({"fileType": "Plan", "mission": {"items": items}}).to_string(),
        list(&[
            GO,
            (178, 1.0, 1.5),
            (16, 10.0, 0.0),
            (93, 15.0, 0.0),
            (112, 4.5, 0.0),
            (178, 1.0, 0.8),
            (36, -90.0, 0.0),
            (177, 2.0, -1.0),
            (20, 0.0, 0.0),
        ])
        .replace("\n0\t1\t0\t16\t0\t0\t0\t0\t1\t1\t0\t1", ""),
    ] {
        let wanted = Program { steps: steps.clone(), returns_home: true };
        assert_eq!(program(&text), (wanted, String::new()), "{text}");
    }
}

#[test]
fn an_item_that_cannot_be_sailed_is_named_and_the_file_still_opens() {
    let back = (177, 1.0, 2.0);
    for (rows, note) in [
        (&[GO, (177, 3.0, 1.0), GO][..], "jump to no earlier waypoint (item 2)"),
        (&[GO, GO, back, GO, back], "jump that overlaps another (item 5)"),
        (&[GO, GO, (177, 1.0, 0.5)], "jump with a bad count (item 3)"),
        (&[GO, GO, back, (93, 5.0, 0.0)], "delay after a jump (item 4)"),
        (&[GO, GO, (20, 0.0, 0.0), back], "jump after the return to launch (item 4)"),
        (&[GO, (20, 0.0, 0.0), GO], "return to launch before the end (item 2)"),
        (&[(93, 5.0, 0.0), GO], "delay before the first waypoint (item 1)"),
        (&[GO, (93, -1.0, 12.0)], "delay until a time of day (item 2)"),
        (&[(16, 1e9, 0.0)], "wait that is not 0 to 65534 s (item 1)"),
        (&[(178, 2.0, 1.0), GO], "speed change for a climb or descent (item 1)"),
        (&[(178, 1.0, -1.0), GO], "speed change with no speed"),
        (&[GO, (178, 1.0, 1.0)], "speed change after the last waypoint (item 2)"),
        (&[(36, 90.0, 0.0), (36, 300.0, 0.0)], "no start (item 1), arc beyond 270° (item 2)"),
        (&[GO, (178, 1.0, 1.0), GO, back], "the speeds of the first: jump (item 4)"),
    ] {
        assert_has(&program(&list(rows)).1, note);
    }
    let (found, notes) = program("lat,lon,repeat_from\n1.5,2.5,2\n1.6,2.5,1\n1.7,2.5,2");
    assert_eq!(found.steps, [Step::default(), step(0, 0, 0, (0, 1))]);
    assert_has(&notes, "the repeat at waypoint 1 is left out");
    assert_has(&notes, "the repeat at waypoint 3 is left out: it shares waypoints");
}

#[test]
fn a_recorded_speed_is_no_order() {
    for text in [
        "lat,lon,speed\n1.5,2.5,1.2",
        "time_s,lat,lon,speed_m_s,course_deg\n0.2,1.5,2.5,1.2,90",
        "<gpx><trk><trkseg><trkpt lat='1' lon='2'><speed>1.2</speed></trkpt></trkseg></trk></gpx>",
        r#"{"type":"Feature","properties":{"speed":1},"geometry":{"type":"Point","coordinates":[1,2]}}"#,
    ] {
        let (found, notes) = program(text);
        assert_eq!(found, Program::default());
        assert_has(&notes, "is taken as a measurement");
    }
}

#[test]
fn a_bad_value_is_refused_with_its_line() {
    let formats = [
        "lat,lon,NAME\n1.5,2.5,VALUE",
        "<gpx><wpt lat='1' lon='2'><extensions>\n<NAME>VALUE</NAME></extensions></wpt></gpx>",
        "<Placemark><Point><coordinates>1,2</coordinates></Point><ExtendedData>\n\
         <Data name='NAME'><value>VALUE</value></Data></ExtendedData></Placemark>",
        "{\"type\":\"Feature\",\"geometry\":{\"type\":\"Point\",\"coordinates\":[1,2]},\n\
         \"properties\":{\"NAME\":\"VALUE\"}}",
    ];
    for (name, value) in [
        ("speed_m_s", "-1"),
        ("speed_m_s", "0.0001"),
        ("speed_m_s", "nan"),
        ("wait_s", "65535"),
        ("arc_deg", "271"),
        ("repeat_from", "1.5"),
        ("repeats", "-1"),
        ("return_home", "perhaps"),
    ] {
        for format in formats {
            let text = format.replace("NAME", name).replace("VALUE", value);
            assert_refused(text, "m:2:", &format!("`{name}` is"));
        }
    }
    let uneven = formats[3].replace("NAME", "wait_s").replace("\"VALUE\"", "[1,2]");
    assert_refused(uneven, "m:2:", "2 values for 1 waypoint");
}

#[test]
fn any_program_is_saved_as_the_boat_would_get_it() {
    let (desk, mut rng) = (Desk::new(), Rng::with_seed(15));
    let number = |rng: &mut Rng| [0, 0, 1, FOREVER, rng.u16(..)][rng.usize(..5)];
    for _ in 0..60 {
        let waypoints = Vec::from_iter((0..rng.usize(1..9)).map(|_| any_point(&mut rng)));
        let steps = Vec::from_iter((0..rng.usize(..10)).map(|_| {
            let (arc, from) = (rng.i16(..) * rng.i16(0..2), rng.u16(..6));
            step(number(&mut rng), number(&mut rng), arc, (from, number(&mut rng)))
        }));
        let document = Document { waypoints, ..Document::default() };
        let program = Program { steps, returns_home: rng.bool() };
        let (sent, _) = mission::assemble(&document, &program).unwrap();
        for name in ["m.geojson", "m.gpx", "m.plan"] {
            mission::save_with(&document, &program, &desk.path(name)).unwrap();
            let reading = mission::read(&desk.path(name)).unwrap();
            assert_eq!((&reading.mission, reading.notes), (&sent, vec![]), "{}", desk.read(name));
            for _ in 0..5 {
                let _ = parse(mutate(&mut rng, desk.read(name).as_bytes()));
            }
        }
        let version = format!("\"mission_format\": {}", 1 + u8::from(sent.is_extended()));
        assert_has(&desk.read("m.geojson"), &version);
    }
}

#[test]
fn convert_keeps_all_of_the_example() {
    let desk = Desk::new();
    desk.write("a.geojson", std::fs::read(format!("{EXAMPLES}/survey.geojson")).unwrap());
    let said = desk.passes("mission convert a.geojson b.plan");
    assert_has(&said, "1 obstacle, 4 leg speeds, 1 wait, 2 arcs, 1 repeat, the return home; saved");
    desk.passes("mission convert b.plan c.geojson");
    let [first, last] =
        ["a.geojson", "c.geojson"].map(|name| mission::read(&desk.path(name)).unwrap());
    assert_eq!(first.mission, last.mission);
    assert_eq!(mission::hazards(&first.mission, &[], 10.0), [""; 0]);
}
