//! Editing with one finger and no boat in reach, and the files that come of it.

use std::fs;

use egui::{Pos2, pos2};
use vehicle_console::command::{Command, Purpose};
use vehicle_console::plan::Edit;
use vehicle_ground::mission::{self, Document};

use crate::common::{assert_has, at};
use crate::screen::Screen;

pub fn draw(screen: &mut Screen, what: &str, points: &[(f32, f32)]) {
    screen.menu(what);
    points.iter().for_each(|&(x, y)| screen.tap(x, y));
    screen.choose("Done");
}

fn route(screen: &Screen) -> Vec<Pos2> {
    screen.document().waypoints.iter().map(|&it| screen.console.view.screen(it).round()).collect()
}

fn with_route() -> Screen {
    let mut screen = Screen::new();
    draw(&mut screen, "Add waypoints", &[(400.0, 200.0), (600.0, 200.0)]);
    screen
}

#[test]
fn a_finger_adds_inserts_drags_deletes_and_undoes() {
    let mut screen = with_route();
    screen.tap(500.0, 204.0);
    screen.choose("Insert waypoint here");
    screen.drag(pos2(606.0, 206.0), pos2(700.0, 300.0));
    screen.tap(400.0, 200.0);
    screen.choose("Delete waypoint");
    assert_eq!(route(&screen), [pos2(500.0, 204.0), pos2(700.0, 300.0)]);
    screen.menu("Undo");
    screen.press("ctrl+Z");
    assert_eq!(route(&screen), [pos2(400.0, 200.0), pos2(500.0, 204.0), pos2(600.0, 200.0)]);
    screen.menu("Redo");
    let document = screen.document();
    screen.drag(pos2(800.0, 100.0), pos2(850.0, 120.0));
    assert_eq!((route(&screen)[2], screen.document()), (pos2(750.0, 320.0), document), "a pan");
    screen.choose("+");
    assert_eq!(route(&screen)[2], pos2(813.0, 330.0));
    assert_has(screen.text(), "Mission NOT SENT");
}

#[test]
fn a_route_that_meets_an_obstacle_or_leaves_its_fence_is_flagged() {
    let mut screen = with_route();
    draw(
        &mut screen,
        "Draw the fence",
        &[(300.0, 100.0), (580.0, 100.0), (580.0, 330.0), (300.0, 330.0)],
    );
    assert_has(screen.text(), "The leg to waypoint 2 leaves the fence");
    draw(&mut screen, "Draw an obstacle", &[(500.0, 150.0), (540.0, 250.0), (460.0, 250.0)]);
    screen.drag(pos2(600.0, 200.0), pos2(550.0, 200.0));
    assert_has(screen.text(), "The leg to waypoint 2 crosses an obstacle");
    screen.tap(500.0, 150.0);
    screen.choose("Delete corner");
    assert_has(screen.text(), "at least 3 corners");
    screen.tap(500.0, 150.0);
    screen.choose("Delete the obstacle");
    assert!(!screen.text().contains("The leg to"));
    assert_eq!((screen.document().fence.len(), screen.document().obstacles.len()), (4, 0));
}

#[test]
fn a_survey_is_one_step_and_no_edit_passes_the_boats_limit() {
    let mut screen = with_route();
    draw(
        &mut screen,
        "Survey an area",
        &[(400.0, 100.0), (900.0, 100.0), (900.0, 350.0), (400.0, 350.0)],
    );
    assert_eq!(route(&screen).len(), 2 + 2 * 4, "39 m across, at 10 m");
    screen.console.run(Command::Edit(Edit::Append(vec![at(0.0, 0.0); 991])));
    screen.wait_for("at most 1000 waypoints");
    screen.menu("Undo");
    assert_eq!(route(&screen).len(), 2);
}

#[test]
fn a_finger_saves_and_loads_and_is_asked_before_it_overwrites() {
    let mut screen = with_route();
    let document = screen.document();
    fs::write(screen.path("boat0.geojson"), "another's").unwrap();
    screen.menu("Save mission…");
    screen.choose("Save");
    assert_eq!(
        mission::read(&screen.path("boat0-2.geojson")).unwrap().document.waypoints,
        document.waypoints
    );
    assert!(!screen.text().contains("unsaved"));

    screen.menu("Save mission…");
    screen.choose("boat0.geojson");
    screen.choose("Save");
    assert_eq!(fs::read(screen.path("boat0.geojson")).unwrap(), b"another's");
    screen.choose("Save");
    screen.menu("Delete the route");
    screen.menu("Load mission…");
    screen.choose("boat0.geojson");
    screen.wait_for("Mission NOT SENT");
    assert_eq!(screen.document().waypoints, document.waypoints);
}

#[test]
fn unsaved_work_outlasts_a_crash_a_failed_save_and_a_load() {
    let mut screen = with_route();
    let waypoints = screen.document().waypoints;
    screen.console.use_file(Purpose::Save, screen.path("no/such.folder/m.txt"));
    screen.wait_for("cannot save");
    let mut screen = Screen::of(1, screen.folder);
    assert_eq!(screen.document().waypoints, waypoints);

    let other = Document { waypoints: vec![at(1.0, 2.0)], ..Document::default() };
    mission::save(&screen.path("other.gpx"), &other).unwrap();
    screen.console.use_file(Purpose::Load, screen.path("other.gpx"));
    screen.wait_for("The unsaved mission is kept as");
    let kept = mission::read(&screen.path("drafts/boat0~kept.geojson")).unwrap();
    assert_eq!(
        (kept.document.waypoints, screen.document().waypoints),
        (waypoints, other.waypoints)
    );

    fs::write(screen.path("drafts/boat0.geojson"), "{ cut").unwrap();
    let mut screen = Screen::of(1, screen.folder);
    screen.wait_for("boat0~kept-2.geojson");
}

#[test]
fn a_file_with_no_waypoints_adds_to_the_route_on_screen() {
    let mut screen = with_route();
    let fence = vec![at(0.0, 0.0), at(90.0, 0.0), at(0.0, 90.0)];
    mission::save(&screen.path("f.geojson"), &Document { fence, ..Document::default() }).unwrap();
    screen.console.use_file(Purpose::Load, screen.path("f.geojson"));
    screen.wait_for("the fence");
    assert_eq!((route(&screen).len(), screen.document().fence.len()), (2, 3));
}

#[test]
fn a_decimal_comma_gives_the_right_value_or_its_line_and_never_a_whole_number() {
    let mut screen = with_route();
    let before = screen.document();
    fs::write(screen.path("m.gpx"), "<gpx><rte>\n<rtept lat='50.1' lon='14,09698'/></rte></gpx>")
        .unwrap();
    screen.console.use_file(Purpose::Load, screen.path("m.gpx"));
    screen.wait_for("m.gpx:2");
    assert_eq!(screen.document(), before);
}
