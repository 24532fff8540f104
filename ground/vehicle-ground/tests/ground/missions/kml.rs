use vehicle_ground::mission::MAX_BYTES;

use super::{assert_refused, degrees, document, read, zip};
use crate::support::assert_has;

const RING: &str = "<LinearRing><coordinates>0,0 9,0 9,9 0,9 0,0</coordinates></LinearRing>";

fn kml(content: &str) -> String {
    format!(
        "<kml xmlns='http://www.opengis.net/kml/2.2' xmlns:gx='http://www.google.com/kml/ext/2.2'>\n\
         <Document><name>Tejo</name>\n{content}</Document></kml>"
    )
}

fn placemark(name: &str, shape: &str) -> String {
    format!("<Placemark><name>{name}</name>{shape}</Placemark>\n")
}

fn line(coordinates: &str) -> String {
    placemark(
        "Out &amp; back",
        &format!("<LineString><coordinates>{coordinates}</coordinates></LineString>"),
    )
}

fn polygon(name: &str, holes: &str) -> String {
    placemark(name, &format!("<Polygon><outerBoundaryIs>{RING}</outerBoundaryIs>{holes}</Polygon>"))
}

#[test]
fn the_first_line_is_the_route_and_the_rest_is_told() {
    let view = "<LookAt><longitude>7</longitude><latitude>7</latitude></LookAt>";
    let pin = placemark("Pier", "<Point><coordinates>6,6</coordinates></Point>");
    let rest = [line("5,5 6,6"), pin, "<NetworkLink/><GroundOverlay/>".to_owned()].concat();
    let (found, notes) =
        document(kml(&format!("{view}{}{rest}", line("\n 2.5,1.5,0 4.5,3.5,50\n"))));
    assert_eq!(degrees(&found.waypoints), [(1.5, 2.5), (3.5, 4.5)]);
    assert_eq!(found.name, "Out & back");
    ["2 lines", "1 point", "1 network link", "1 image"]
        .iter()
        .for_each(|it| assert_has(&notes, it));
}

#[test]
fn every_way_to_write_a_route_reads_the_same() {
    let pin = |at| placemark("A", &format!("<Point><coordinates>{at}</coordinates></Point>"));
    for content in [
        line("2.5, 1.5, 0\n\t4.5 ,3.5"),
        line("2.5,1.<!-- split -->5 <![CDATA[4.5,3.5]]>"),
        format!("<Folder>{}</Folder>{}", pin("2.5,1.5"), pin("4.5,3.5,12")),
        "<gx:Track><gx:coord>2.5 1.5 0</gx:coord><gx:coord>4.5 3.5 0</gx:coord></gx:Track>".into(),
    ] {
        assert_eq!(read(kml(&content)), (vec![(1.5, 2.5), (3.5, 4.5)], String::new()), "{content}");
    }
}

#[test]
fn polygons_are_the_fence_unless_named_as_obstacles() {
    let hole = format!("<innerBoundaryIs>{RING}</innerBoundaryIs>");
    let rocks = format!("<Folder><name>Obstacles</name>{}</Folder>", polygon("Rock", &hole));
    let (found, notes) = document(kml(&(polygon("Lake", "") + &rocks + &polygon("Keep out", ""))));
    assert_eq!((found.name.as_str(), found.fence.len(), found.obstacles.len()), ("Tejo", 4, 2));
    for part in ["m:3 is the fence", "holes", "no waypoints"] {
        assert_has(&notes, part);
    }
    assert_refused(kml(&polygon("Lake", &hole)), "m:3:", "no holes");
    assert_refused(kml(&polygon("Lake", "").repeat(2)), "m:4:", "second polygon");
}

#[test]
fn a_bad_position_is_found_on_its_own_line() {
    for (bad, cause) in [("2,5,1,5", "a point"), ("2.5", "a point"), ("2.5,95.5", "no position")] {
        assert_refused(kml(&line(&format!("1.5,1.5\n<!--\n-->2.5,2.5\n{bad}\n"))), "m:6:", cause);
    }
}

#[test]
fn a_kmz_is_its_main_kml() {
    let (main, other) = (kml(&line("2,1")), kml(&line("4,3")));
    let (points, notes) = read(zip(&[("a.kml", &other), ("icon.png", ""), ("doc.kml", &main)]));
    assert_eq!(points, [(1.0, 2.0)]);
    assert_has(&notes, "2 KML files, and only \"doc.kml\"");
    let files = [("__MACOSX/._b.kml", ""), ("files/a.kml", &other), ("b.KML", &main)];
    assert_eq!(read(zip(&files)).0, [(1.0, 2.0)]);
    assert_refused(zip(&[("doc.kml", &kml(&line("x")))]), "m/doc.kml:3:", "is not a longitude");
    assert_refused(zip(&[("xl/workbook.xml", "")]), "m ", "save a workbook as CSV");
}

#[test]
fn a_zip_bomb_is_refused_whatever_size_it_states() {
    let mut bomb = zip(&[("doc.kml", &" ".repeat(MAX_BYTES as usize + 9))]);
    assert_refused(&bomb, "m/doc.kml", "more than the limit");
    let size = bomb.windows(4).rposition(|it| it == b"PK\x01\x02").unwrap() + 24;
    bomb[size..size + 4].copy_from_slice(&100u32.to_le_bytes());
    assert_refused(&bomb, "m/doc.kml", "unpack");
}
