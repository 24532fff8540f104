//! The fixtures themselves: unchanged, complete, and compared in earnest.

use std::collections::BTreeSet;
use std::fs;

use serde_json::{Value, json};
use vehicle_builder::support::{digest, files};

use crate::shared::{RELEASES, checkout, losses};

#[test]
fn each_folder_is_a_listed_release_and_none_of_its_files_has_changed() {
    let entries = fs::read_dir(checkout().join("builder/tests/releases")).unwrap();
    let folders = entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_dir());
    assert_eq!(BTreeSet::from_iter(folders), RELEASES.map(|release| release.folder()).into());
    for release in RELEASES {
        let line =
            |name: &str| format!("{}  {name}", digest::of_file(&release.path(name)).unwrap());
        let names = files::list(&release.folder()).unwrap();
        let names = names.iter().map(|name| name.to_str().unwrap());
        let found: BTreeSet<_> = names.filter(|name| *name != "SHA256SUMS").map(line).collect();
        let listed = release.text("SHA256SUMS").lines().map(str::to_owned).collect();
        let changed: Vec<_> = found.symmetric_difference(&listed).collect();
        assert!(changed.is_empty(), "a release's files are never edited: {changed:#?}");
    }
}

/// Adds each key of `schema` that is in none of `values` to `unused`. `*` is a name of the user's.
fn find_unused(place: &str, schema: &Value, values: &[&Value], unused: &mut Vec<String>) {
    if values.is_empty() {
        return unused.push(place.to_owned());
    }
    for (key, schema) in schema["properties"].as_object().into_iter().flatten() {
        let values: Vec<_> = values.iter().filter_map(|value| value.get(key)).collect();
        // Every service has these, so they count once, under `services.*`.
        let is_common = ["command", "nice", "enabled"].contains(&key.as_str());
        if !(is_common && place.starts_with("vehicle.services.") && !place.ends_with('*')) {
            find_unused(&format!("{place}.{key}"), schema, &values, unused);
        }
    }
    if schema["additionalProperties"].is_object() {
        let tables = values.iter().filter_map(|value| value.as_object());
        let values: Vec<_> = tables.flat_map(|table| table.values()).collect();
        find_unused(&format!("{place}.*"), &schema["additionalProperties"], &values, unused);
    }
    if schema["items"]["properties"].is_object() {
        let items: Vec<_> = values.iter().filter_map(|value| value.as_array()).flatten().collect();
        find_unused(&format!("{place}[]"), &schema["items"], &items, unused);
    }
    // A service's choices are held by the test of the schema.
    if !place.starts_with("vehicle.services.") {
        let choices = schema["enum"].as_array().into_iter().flatten();
        let left_out = choices.filter(|choice| !values.contains(choice));
        unused.extend(left_out.map(|choice| format!("{place} = {choice}")));
    }
}

#[test]
fn the_manifests_use_every_key_of_their_releases_schemas() {
    for release in RELEASES {
        let mut unused = Vec::new();
        for kind in ["vehicle", "board", "recipe"] {
            let folder = release.path(&format!("project/{kind}s"));
            let mut manifests: Vec<Value> = Vec::new();
            for name in files::list(&folder).unwrap() {
                if name.extension() == Some("toml".as_ref()) && !name.ends_with("Cargo.toml") {
                    manifests
                        .push(toml::from_slice(&fs::read(folder.join(name)).unwrap()).unwrap());
                }
            }
            let schema = release.json(&format!("expected/schemas/{kind}.json"));
            find_unused(kind, &schema, &Vec::from_iter(&manifests), &mut unused);
        }
        assert!(unused.is_empty(), "release {}: {unused:#?}", release.0);
    }
}

#[test]
fn a_comparison_lets_things_be_added_but_not_lost_or_changed() {
    let old = json!({ "a": { "b": [1, 2] }, "init_at_least": ["mount /log", "start x=1"] });
    let compare = |b: Value, init: Value| {
        losses("", &old, &json!({ "a": { "b": b, "c": 0 }, "init_at_least": init })).join(";")
    };
    let init = || json!(["new", "mount /log", "start w=0 x=1"]);
    assert_eq!(compare(json!([1, 2]), init()), "");
    assert_eq!(compare(json!([1, 3]), init()), ".a.b[1] was 2, and is 3");
    assert_eq!(compare(json!([1, 2, 3]), init()), ".a.b was [1,2], and is [1,2,3]");
    for init in [json!(["start x=1", "mount /log"]), json!(["mount /log", "start x=2"])] {
        assert_eq!(compare(json!([1, 2]), init), ".init_at_least has lost \"start x=1\"");
    }
    assert_eq!(losses("", &old, &json!({})), [".a is gone", ".init_at_least is gone"]);
}
