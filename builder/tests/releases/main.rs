//! What users wrote and stored with earlier releases, against today's builder.

#[path = "../common/mod.rs"]
mod common;
mod fixtures;
mod manifests;
mod shared;
mod stored;

use std::fs::OpenOptions;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use ed25519_compact::{KeyPair, Seed};
use shared::{RELEASES, Release, checkout};

#[rustfmt::skip]
#[allow(deprecated, clippy::all, reason = "it is written against the release, and never edited")]
#[path = "f27ea75/programs/builder.rs"]
mod f27ea75;

/// Takes the release's folder, the distribution and the key.
type Program = fn(&Path, &Path, &Path) -> serde_json::Value;

/// Each release's programs, by the names of their expected outputs.
const PROGRAMS: [&[(&str, Program)]; RELEASES.len()] = [&[
    ("vehicles", f27ea75::vehicles),
    ("records", f27ea75::records),
    ("updates", f27ea75::updates),
]];

/// Writes the key that the fixtures were made with.
fn write_key(folder: &Path) -> PathBuf {
    let path = folder.join("test.key");
    let pem = KeyPair::from_seed(Seed::new([7; 32])).sk.to_pem();
    let file = OpenOptions::new().write(true).create_new(true).mode(0o600).open(&path);
    file.unwrap().write_all(pem.as_bytes()).unwrap();
    path
}

/// A copy of one of the release's folders, as a project.
fn copy_of(release: Release, folder: &str) -> common::Project {
    let project = common::Project::empty();
    common::copy_tree(&release.path(folder), &project.root);
    project
}

/// /init no longer checks and mounts /log in three lines of its own, but leaves it to `logdisk`.
fn forget_log_check(vehicles: &mut serde_json::Value) {
    let vehicles = vehicles.as_object_mut().into_iter().flat_map(|all| all.values_mut());
    for lines in vehicles.filter_map(|vehicle| vehicle.get_mut("init_at_least")?.as_array_mut()) {
        let device =
            |line: &serde_json::Value| Some(line.as_str()?.strip_prefix("e2fsck -p ")?.to_owned());
        if let Some((at, device)) =
            lines.iter().enumerate().find_map(|(at, line)| Some((at, device(line)?)))
        {
            lines.splice(at..at + 3, [format!("logdisk mount {device}").into()]);
        }
    }
}

#[test]
fn the_releases_programs_get_the_same_from_vehicles_records_updates_and_cards() {
    let scratch = tempfile::tempdir().unwrap();
    let key = write_key(scratch.path());
    for (release, programs) in RELEASES.into_iter().zip(PROGRAMS) {
        for (name, program) in programs {
            let mut expected = release.json(&format!("expected/{name}.json"));
            forget_log_check(&mut expected);
            release.assert_kept(name, &expected, &program(&release.folder(), checkout(), &key));
        }
    }
}

#[test]
fn every_command_and_flag_is_still_taken() {
    for release in RELEASES {
        release.assert_takes_usage(env!("CARGO_BIN_EXE_vehicle-builder"));
    }
}
