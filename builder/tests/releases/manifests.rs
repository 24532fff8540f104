//! The releases' manifests and recipes, through the command line.

use std::fs;

use serde_json::Value;

use crate::common::Project;
use crate::copy_of;
use crate::shared::RELEASES;

#[test]
fn every_vehicle_passes_the_check_without_a_warning() {
    for release in RELEASES {
        let project = copy_of(release, "project");
        for name in release.json("expected/vehicles.json").as_object().unwrap().keys() {
            let said = project.ok(&["check", name]).0;
            // This one's instrument is on ttyS2, which has always shared the console's interrupt.
            let shared_interrupt = "warning: nmead uses /dev/ttyS2, which shares IRQ 4";
            let is_right = |line: &str| name == "tuned" && line.starts_with(shared_interrupt);
            assert!(
                said.lines().all(|line| !line.starts_with("warning") || is_right(line)),
                "{said}"
            );
        }
    }
}

#[test]
fn show_gives_the_same_values_and_origins() {
    for release in RELEASES {
        let project = copy_of(release, "project");
        for entry in fs::read_dir(release.path("expected/show")).unwrap() {
            let path = entry.unwrap().path();
            let name = path.file_stem().unwrap().to_str().unwrap();
            release.assert_gives(&format!("show/{name}"), &project.json(&["show", name, "--json"]));
        }
    }
}

/// Whether the schema `new` takes every value that `old` takes.
fn is_as_wide(old: &Value, new: &Value) -> bool {
    let holds = |key: &str, is_wider: fn(&f64, &f64) -> bool| match new[key].as_f64() {
        Some(new) => old[key].as_f64().is_some_and(|old| is_wider(&new, &old)),
        None => true,
    };
    let has_choices = new["enum"].as_array().is_none_or(|new| {
        old["enum"].as_array().is_some_and(|old| old.iter().all(|choice| new.contains(choice)))
    });
    (old["type"] == new["type"] || old["type"] == "integer" && new["type"] == "number")
        && ["minimum", "minItems"].iter().all(|key| holds(key, f64::le))
        && ["maximum", "maxItems"].iter().all(|key| holds(key, f64::ge))
        && has_choices
        && (new["items"].is_null() || is_as_wide(&old["items"], &new["items"]))
}

#[test]
fn each_setting_of_a_built_in_service_keeps_its_default_and_its_range() {
    let today = Project::empty().json(&["schema", "vehicle"]);
    let today = &today["properties"]["services"]["properties"];
    for release in RELEASES {
        let schema = release.json("expected/schemas/vehicle.json");
        for (service, keys) in schema["properties"]["services"]["properties"].as_object().unwrap() {
            // `command` is no setting, and the release's schema left out that its words are text.
            let settings = keys["properties"].as_object().unwrap().iter();
            for (key, old) in settings.filter(|(key, _)| *key != "command") {
                let new = &today[service]["properties"][key];
                let has_default = old.get("default").is_none_or(|old| *old == new["default"]);
                assert!(
                    has_default && is_as_wide(old, new),
                    "release {}: {service}.{key} was {old}, and is {new}",
                    release.0
                );
            }
        }
    }
}
