//! Images with world files, however those were saved, and folders of tiles.

use std::fs;
use std::path::Path;

use egui::Shape;
use image::RgbImage;
use vehicle_console::command::Purpose;
use vehicle_console::map::background::Background;
use vehicle_console::map::crs::Crs;
use vehicle_console::map::view::World;
use vehicle_support::{Result, files};
use vehicle_wire::geo::{Chart, Point};

use crate::common::{assert_has, at, wait_until};
use crate::screen::Screen;

const DEGREES: &str = "0.0001\n0\n0\n-0.0001\n-9.22595\n38.68895\n";
const METRES: &str = "100.0\n0.0\n0.0\n-100.0\n480050.0\n4281950.0\n";

fn image(path: &Path, width: u32, height: u32) {
    files::create_parent(path).unwrap();
    RgbImage::new(width, height).save(path).unwrap();
}

/// The corners of an image of 20 by 10 pixels that has these files beside it.
fn corners(name: &str, beside: &[(&str, &[u8])]) -> Result<[Point; 2]> {
    let folder = tempfile::tempdir().unwrap();
    image(&folder.path().join(name), 20, 10);
    beside.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    Background::open(&folder.path().join(name)).map(|it| it.extent())
}

#[track_caller]
fn assert_near(found: Point, lat: f64, lon: f64, metres: f64) {
    let error = Chart::around(found).offset(Point::from_degrees(lat, lon).unwrap()).length();
    assert!(error <= metres, "{found:?} is off by {error} m");
}

#[test]
fn a_world_file_names_the_centre_of_the_first_pixel_however_it_was_saved() {
    let utf16: Vec<_> =
        format!("\u{feff}{DEGREES}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (name, world, bytes) in [
        ("a.png", "a.pgw", DEGREES.into()),
        ("a.jpg", "a.JGW", format!("\u{feff}{}\r\n\u{1a}", DEGREES.replace('\n', "  \r\n")).into()),
        ("a.jpeg", "a.jpeg.wld", DEGREES.replace('.', ",").into()),
        ("a.png", "a.tfw", DEGREES.replace("0.0001", "1.0E-04").replace('\n', "\r").into()),
        ("a.b.png", "a.b.pngw", utf16),
    ] {
        let [north_west, south_east] = corners(name, &[(world, &bytes)]).unwrap();
        assert_near(north_west, 38.689, -9.226, 0.02);
        assert_near(south_east, 38.688, -9.224, 0.02);
    }
    let turned = b"0\n-0.0001\n0.0001\n0\n-9.22595\n38.68895\n";
    assert_near(corners("a.png", &[("a.pgw", turned)]).unwrap()[1], 38.687, -9.225, 0.02);
}

#[test]
fn projections_agree_with_proj() {
    for (crs, x, y, lat, lon) in [
        (Crs::Utm { zone: 29, is_south: false }, 480e3, 4282e3, 38.686_381_27, -9.229_957_05),
        (Crs::Utm { zone: 56, is_south: true }, 334e3, 6252e3, -33.859_261_70, 151.205_514_69),
        (Crs::WebMercator, -1_026_900.0, 4677e3, 38.687_451_13, -9.224_799_65),
    ] {
        assert_near(crs.locate(x, y).unwrap(), lat, lon, 0.02);
    }
    for prj in [
        "EPSG:32629\r\n",
        r#"PROJCS["WGS_1984_UTM_Zone_29N",GEOGCS["GCS_WGS_1984"]]"#,
        r#"PROJCRS["ETRS89 / UTM zone 29N",BASEGEOGCRS["ETRS89"]]"#,
    ] {
        let found = corners("a.png", &[("a.pgw", METRES.as_bytes()), ("a.prj", prj.as_bytes())]);
        assert_near(found.unwrap()[0], 38.686_381, -9.229_957, 6.0);
    }
}

#[test]
fn what_cannot_be_placed_is_refused_by_its_cause() {
    for (world, prj, cause) in [
        (METRES, "", "a system that it does not name"),
        ("1\n0\n0\n-1\n0.5\n9.5\n", "", "a system that it does not name"),
        (METRES, "EPSG:4326", "no place in degrees"),
        (METRES, r#"PROJCS["ED50 / UTM zone 29N"]"#, "`ED50 / UTM zone 29N`"),
        (METRES, r#"PROJCS["ETRS89 / Portugal TM06"]"#, "not supported"),
        (&METRES.replace("480050.0", "480,050.0"), "", "a.pgw:5"),
        (&DEGREES.replace("\n0\n0", "\nNaN\n0"), "", "a.pgw:2"),
        ("1\n0\n0\n", "", "has 3"),
        ("0\n0\n0\n0\n1\n1\n", "", "no size"),
    ] {
        let beside = [("a.pgw", world.as_bytes()), ("a.prj", prj.as_bytes())];
        assert_has(
            corners("a.png", &beside[..1 + usize::from(!prj.is_empty())]).unwrap_err(),
            cause,
        );
    }
    assert_has(corners("a.png", &[]).unwrap_err(), "no world file");
    assert_has(corners("a.png", &[("a.png", b"II*\0")]).unwrap_err(), "neither a PNG nor a JPEG");
    let folder = tempfile::tempdir().unwrap();
    assert_has(Background::open(folder.path()).err().unwrap(), "no tiles");
    image(&folder.path().join("wide.png"), 8193, 1);
    assert_has(
        Background::open(&folder.path().join("wide.png")).err().unwrap(),
        "the most is 8192",
    );
}

#[test]
fn a_coarse_tile_stands_in_for_a_damaged_one_at_the_right_place() {
    let (mut screen, World { x, y }) = (Screen::new(), at(0.0, 0.0).into());
    let [coarse, fine] = [15, 19]
        .map(|zoom| [zoom, (x * f64::from(1 << zoom)) as u32, (y * f64::from(1 << zoom)) as u32]);
    let path = |[zoom, x, y]: [u32; 3]| screen.path(&format!("tiles/{zoom}/{x}/{y}.png"));
    image(&path(coarse), 37, 37);
    files::write(&path(fine), b"\x89PNG\r\n\x1a\ncut").unwrap();
    screen.console.use_file(Purpose::Background, screen.path("tiles"));
    screen.wait_for("cannot read");
    let centre = screen.console.view.screen(at(0.0, 0.0));
    wait_until("the coarse tile is drawn", || {
        screen.frame(Vec::new());
        let textures = screen.context.tex_manager();
        screen.shapes.iter().any(|it| {
            let Shape::Mesh(mesh) = &it.shape else { return false };
            let [corner, ..] = mesh.vertices[..] else { return false };
            textures.read().meta(mesh.texture_id).is_some_and(|it| it.size == [37, 37])
                && mesh.calc_bounds().contains(centre)
                && [corner.uv.x, corner.uv.y]
                    == [fine[1], fine[2]].map(|it| (it % 16) as f32 / 16.0)
        })
    });
}
