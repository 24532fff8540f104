//! The readers and writers of mission files, and the helpers that their tests share.

mod aboard;
mod csv;
mod gpx_geojson;
mod kml;
mod mavlink;
mod programs;
mod properties;
mod saving;

use std::io::Write;
use std::path::Path;

use flate2::Compression;
use flate2::write::DeflateEncoder;
use rawzip::{CompressionMethod, ZipArchiveWriter};
use vehicle_ground::mission::{self, Document, Reading};
use vehicle_wire::geo::Point;

use crate::support::assert_has;

fn parse(bytes: impl AsRef<[u8]>) -> Result<Reading, String> {
    mission::parse(Path::new("m"), bytes.as_ref()).map_err(|error| error.to_string())
}

/// The document, and the notes.
#[track_caller]
fn document(bytes: impl AsRef<[u8]>) -> (Document, String) {
    let reading = parse(bytes).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(reading.mission.waypoints(), reading.document.waypoints);
    assert_eq!(reading.mission.fence(), reading.document.fence);
    (reading.document, reading.notes.join("\n"))
}

fn degrees(points: &[Point]) -> Vec<(f64, f64)> {
    points.iter().map(|it| it.degrees()).collect()
}

/// The waypoints in degrees, and the notes.
#[track_caller]
fn read(bytes: impl AsRef<[u8]>) -> (Vec<(f64, f64)>, String) {
    let (document, notes) = document(bytes);
    (degrees(&document.waypoints), notes)
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, place: &str, cause: &str) {
    let error = parse(bytes).expect_err(cause);
    assert_has(&error, cause);
    assert_has(&error, place);
}

fn any_point(rng: &mut fastrand::Rng) -> Point {
    Point::from_degrees(rng.f64() * 180.0 - 90.0, rng.f64() * 360.0 - 180.0).unwrap()
}

fn zip(files: &[(&str, &str)]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut archive = ZipArchiveWriter::new(&mut bytes);
    for (name, content) in files {
        let file = archive.new_file(*name).compression_method(CompressionMethod::DEFLATE);
        let (mut entry, checker) = file.start().unwrap();
        let mut writer = checker.wrap(DeflateEncoder::new(&mut entry, Compression::fast()));
        writer.write_all(content.as_bytes()).unwrap();
        let (encoder, descriptor) = writer.finish().unwrap();
        encoder.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    archive.finish().unwrap();
    bytes
}
