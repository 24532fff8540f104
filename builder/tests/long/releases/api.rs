//! The public Rust items of each release, held by cargo-semver-checks.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use super::reexports::{Documents, inline};
use super::shared::{RELEASES, checkout};
use super::tree_of;
use crate::common::succeed;

/// What cargo-semver-checks itself gives to rustdoc.
const RUSTDOC_FLAGS: &str = "-Zunstable-options --output-format=json --document-private-items \
                             --document-hidden-items --cap-lints=allow";

/// rustdoc's JSON for each library crate of the workspace at `tree`.
fn document(tree: &Path) -> Documents {
    let cargo = |words: &str| {
        let mut command = Command::new("cargo");
        command.args(words.split(' ')).current_dir(tree);
        command.env("CARGO_TARGET_DIR", checkout().join("target/rustdoc"));
        command.env("RUSTC_BOOTSTRAP", "1").env("RUSTDOCFLAGS", RUSTDOC_FLAGS);
        command
    };
    let metadata = cargo("metadata --no-deps --format-version 1").output().unwrap();
    let metadata: Value = serde_json::from_slice(&metadata.stdout).unwrap();
    let packages = metadata["packages"].as_array().unwrap();

    // The trees share their dependencies' results. cargo goes by times, and could take one tree's
    // own crates for another's.
    let names = packages.iter().map(|package| package["name"].as_str().unwrap());
    succeed(cargo("clean --locked").args(names.flat_map(|name| ["--package", name])));
    succeed(&mut cargo("clean --doc"));
    succeed(&mut cargo("doc --locked --workspace --lib --no-deps"));

    let targets = packages.iter().flat_map(|package| package["targets"].as_array().unwrap());
    let read = |library: &Value| {
        let name = library["name"].as_str().unwrap().to_owned();
        let json = fs::read(checkout().join(format!("target/rustdoc/doc/{name}.json"))).unwrap();
        (name, serde_json::from_slice(&json).unwrap())
    };
    targets.filter(|target| target["kind"][0] == "lib").map(read).collect()
}

#[test]
fn every_public_item_of_every_library_is_still_there() {
    let tool = checkout().join("target/semver/bin/cargo-semver-checks");
    assert!(tool.exists(), "scripts/test-long installs {}", tool.display());
    let scratch = tempfile::tempdir().unwrap();
    let today = document(checkout());
    let mut failures = String::new();
    for release in RELEASES {
        let old = document(&tree_of(release));
        assert!(old.contains_key("vehicle_builder"));
        for name in old.keys() {
            assert!(today.contains_key(name), "the crate {name} of release {} is gone", release.0);
            let mut command = Command::new(&tool);
            // Between equal versions, or any below 1.0, the tool would allow breaks.
            command.args(["semver-checks", "--release-type", "minor"]);
            for (side, documents) in [("baseline", &old), ("current", &today)] {
                let path = scratch.path().join(format!("{side}.json"));
                fs::write(&path, inline(name, documents).to_string()).unwrap();
                command.arg(format!("--{side}-rustdoc")).arg(path);
            }
            let output = command.output().unwrap();
            if !output.status.success() {
                failures += &format!("== {name} since release {}\n", release.0);
                failures += &String::from_utf8_lossy(&[output.stderr, output.stdout].concat());
            }
        }
    }
    assert!(failures.is_empty(), "{failures}");
}
