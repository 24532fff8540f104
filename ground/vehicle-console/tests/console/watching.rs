//! Alarms, tracks and replays on the screen.

use std::fs;

use egui::{Color32, Pos2, Rect, vec2};
use vehicle_console::map::raster;
use vehicle_console::map::view::{View, World};
use vehicle_console::replay::Replay;
use vehicle_link::{Alarms, Cause, Mode};
use vehicle_log::records::{Cycle, Event, SCHEMAS, Sysstat};
use vehicle_log::{Record, preamble};
use vehicle_wire::geo::Point;

use crate::common::{assert_has, at};
use crate::screen::Screen;

#[test]
fn a_large_fleet_has_one_low_delay_socket_and_no_silent_boat_goes_untold() {
    let mut screen = Screen::of(30, tempfile::tempdir().unwrap());
    assert_eq!(rustix::net::sockopt::ip_tos(screen.console.radio.socket()), Ok(0x10));
    screen.press("shift+Tab");
    screen.wait_for("and 28 more boats");
    assert_has(screen.text(), "⚠ boat0: NO LINK");
    screen.choose("▶boat29");
    screen.choose("Path following");
    assert_has(screen.text(), "boat29: there is no link, so only a stop can be ordered");
    screen.press("Space");
    assert_has(screen.text(), "Idle is not confirmed");
    screen.press("F1");
    assert_has(screen.text(), "STOP ALL BOATS");
}

#[test]
fn a_track_is_painted_where_it_lies_and_not_across_a_gap_even_at_180_degrees() {
    let place = |lon| Point::from_degrees(-17.0, lon).unwrap();
    let places = [179.9998, -179.9999, -179.9997].map(place);
    let mut view =
        View { rect: Rect::from_min_size(Pos2::ZERO, vec2(200.0, 100.0)), ..View::over(places[0]) };
    view.fit(places);
    let fixes = places.iter().zip([false, false, true]).map(|(&it, gap)| (World::from(it), gap));
    let image = raster::paint(&view, &[(Color32::YELLOW, fixes.collect())]);
    let pixel = |lon, y| image[(view.screen(place(lon)).x as usize, y)];
    assert_eq!([pixel(180.0, 50), pixel(180.0, 55)], [Color32::YELLOW, Color32::TRANSPARENT]);
    assert_eq!(pixel(-179.9998, 50), Color32::TRANSPARENT);
    let metres = f64::from(view.screen(places[0]).distance(view.screen(places[2])))
        / view.per_metre(places[0]);
    assert!((metres - 53.24).abs() < 0.05, "{metres}");
}

/// 100 s northwards at 1 m/s, with an alarm halfway and the last record cut.
fn log() -> Vec<u8> {
    let mut bytes = preamble(SCHEMAS);
    for step in 0..=500 {
        let (uptime, Point { lat, lon }) = (step * 200, at(step as f64 / 5.0, 0.0));
        let (time, mode) =
            (1_700_000_000_000 + uptime, if step < 250 { Mode::Path } else { Mode::Idle } as u8);
        let cycle = Cycle { time, uptime, lat, lon, mode, north_m_s: 1000, ..Cycle::default() };
        bytes.extend_from_slice(&cycle.framed());
        bytes.extend_from_slice(
            &Sysstat { node: 0x11, reading: step as i16, ..Sysstat::default() }.framed(),
        );
        if step == 250 {
            let event =
                Event { cause: Cause::Fence as u8, alarms: Alarms::FENCE, ..Event::default() };
            bytes.extend_from_slice(&event.framed());
        }
    }
    bytes.truncate(bytes.len() - 3);
    bytes
}

#[test]
fn a_log_is_replayed_to_any_moment() {
    let mut screen = Screen::of(0, tempfile::tempdir().unwrap());
    fs::write(screen.path("120000"), log()).unwrap();
    screen.menu("Replay a log…");
    screen.choose("120000");
    screen.wait_for("damaged or cut records");
    let mut seek = |seconds| {
        let replay = screen.console.replay.as_mut().unwrap();
        (replay.cursor_s, replay.is_playing) = (seconds, false);
        let report = replay.state().report.unwrap();
        screen.frame(Vec::new());
        (report, screen.text())
    };
    let (report, text) = seek(20.0);
    assert_eq!(
        (report.position, report.mode, report.starboard_rpm),
        (at(20.0, 0.0), Mode::Path, 99)
    );
    assert_has(text, "2023-11-14 22:13:40 UTC");
    assert_has(seek(60.0).1, "STOPPED: it left the fence");
    screen.choose(" 10×");
    screen.choose("Play");
    screen.wait_for("1:39/1:39");
    screen.choose("Close");
    assert!(screen.console.replay.is_none());

    fs::write(screen.path("empty"), preamble(SCHEMAS)).unwrap();
    assert_has(Replay::read(&screen.path("empty")).err().unwrap(), "has no positions");
}
