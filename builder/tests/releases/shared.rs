//! What the tests of earlier releases share. The ground tools' and the console's tests take it in too.
#![allow(dead_code, reason = "each test program uses its own part of this")]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

/// Every release, by its commit. Each has a folder of that name beside this file.
pub const RELEASES: [Release; 1] = [Release("f27ea75")];

#[derive(Clone, Copy)]
pub struct Release(pub &'static str);

pub fn checkout() -> &'static Path {
    let mut folders = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors();
    folders.find(|folder| folder.join("Cargo.lock").exists()).unwrap()
}

impl Release {
    pub fn folder(self) -> PathBuf {
        checkout().join("builder/tests/releases").join(self.0)
    }

    pub fn path(self, name: &str) -> PathBuf {
        self.folder().join(name)
    }

    #[track_caller]
    pub fn text(self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    #[track_caller]
    pub fn json(self, name: &str) -> Value {
        serde_json::from_str(&self.text(name)).unwrap()
    }

    /// Checks that `new` has all that the release wrote to `expected/NAME.json`.
    #[track_caller]
    pub fn assert_gives(self, name: &str, new: &Value) {
        self.assert_kept(name, &self.json(&format!("expected/{name}.json")), new);
    }

    #[track_caller]
    pub fn assert_kept(self, what: &str, old: &Value, new: &Value) {
        let losses = losses(what, old, new);
        assert!(losses.is_empty(), "since release {}:\n{}", self.0, losses.join("\n"));
    }

    /// Checks that `program` takes each command, flag and listed value that the release's took.
    pub fn assert_takes_usage(self, program: &str) {
        let name = Path::new(program).file_name().unwrap().display();
        for line in self.text(&format!("expected/usage/{name}.txt")).lines() {
            // Neither a missing value nor --help lets the command run.
            let flag = line.strip_suffix(" VALUE");
            let words = flag.map_or(format!("{line} --help"), str::to_owned);
            let output = Command::new(program).args(words.split(' ')).output().unwrap();
            let said = String::from_utf8_lossy(&output.stderr);
            let is_taken = match flag {
                Some(_) => said.contains("a value is required for"),
                None => output.status.success(),
            };
            assert!(is_taken, "release {} took `{name} {line}`, and now:\n{said}", self.0);
        }
    }
}

/// What `new` has lost or changed of `old`.
///
/// An object may gain keys. A list keeps its length, unless its key ends in `_at_least`: that one
/// may gain lines, and each of its lines may gain words.
pub fn losses(place: &str, old: &Value, new: &Value) -> Vec<String> {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            let of_key = |(key, old): (&String, &Value)| match new.get(key) {
                Some(new) => losses(&format!("{place}.{key}"), old, new),
                None => vec![format!("{place}.{key} is gone")],
            };
            old.iter().flat_map(of_key).collect()
        }
        (Value::Array(old), Value::Array(new)) if place.ends_with("_at_least") => {
            let mut rest = new.iter();
            let lost = old.iter().find(|old| !rest.any(|new| has_words(old, new)));
            Vec::from_iter(lost.map(|line| format!("{place} has lost {line}")))
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            let items = old.iter().zip(new).enumerate();
            items.flat_map(|(at, (old, new))| losses(&format!("{place}[{at}]"), old, new)).collect()
        }
        _ if old == new => Vec::new(),
        _ => vec![format!("{place} was {old}, and is {new}")],
    }
}

fn has_words(old: &Value, new: &Value) -> bool {
    let mut words = new.as_str().unwrap().split(' ');
    old.as_str().unwrap().split(' ').all(|old| words.any(|new| new == old))
}
