//! The programs aboard read just the settings that the recipes beside them declare.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use vehicle_support::files;

use super::{distribution, offers};

/// The libraries that read a program's settings for it, by the program's folder.
const READERS: [(&str, &str); 2] = [("services/autopilot", "lib/pilot"), ("sim/rig", "sim/model")];
/// This reads the keys of /etc/update.conf, which come from a vehicle's `[update]`.
const READS_A_FILE: &str = "services/updated";

/// The keys in calls such as `settings.number("port")`. A call names its key, or else takes it from
/// a table beside it whose rows start with `("port", &`.
fn keys_read(crate_folder: &Path) -> BTreeSet<String> {
    let (source, mut keys) = (crate_folder.join("src"), BTreeSet::new());
    for name in
        files::list(&source).unwrap().iter().filter(|name| name.extension().unwrap() == "rs")
    {
        let text = fs::read_to_string(source.join(name)).unwrap();
        let code: String =
            text.lines().filter(|line| !line.trim().starts_with("//")).map(str::trim).collect();
        let first_string = |rest: &str| rest.split('"').next().unwrap().to_owned();
        for rest in code.split("settings.").skip(1).filter(|_| text.contains("Settings")) {
            match rest.split_once('(').unwrap().1 {
                arguments if arguments.starts_with("key,") => {
                    let rows = code.split("(\"").skip(1).filter(|row| {
                        row.split_once('"').is_some_and(|(_, after)| after.starts_with(", &"))
                    });
                    keys.extend(rows.chain(code.split("(settings, \"").skip(1)).map(first_string));
                }
                arguments => {
                    let key = arguments.strip_prefix('"');
                    keys.insert(first_string(key.unwrap_or_else(|| {
                        panic!("{name:?} computes a key: settings.{rest:.40}")
                    })));
                }
            }
        }
    }
    keys
}

fn keys_declared(recipe: &Path) -> BTreeSet<String> {
    let recipe: toml::Table = fs::read_to_string(recipe).unwrap().parse().unwrap();
    let services =
        recipe.get("services").into_iter().flat_map(|all| all.as_table().unwrap().values());
    let settings = services.filter_map(|service| service.get("settings")?.as_table());
    settings.flat_map(|table| table.keys().cloned()).collect()
}

#[test]
fn each_program_reads_the_settings_that_lie_beside_it_and_no_others() {
    let userspace = distribution().join("userspace");
    let all = files::list(&userspace).unwrap();
    let programs = all.iter().filter(|path| path.ends_with("src/main.rs"));
    let mut count = 0;
    for folder in programs.map(|path| PathBuf::from_iter(path.iter().take(2))) {
        let declared = keys_declared(&userspace.join(&folder).join("recipe.toml"));
        let mut read = keys_read(&userspace.join(&folder));
        for (_, library) in READERS.iter().filter(|(program, _)| folder == Path::new(program)) {
            read.extend(keys_read(&userspace.join(library)));
        }
        if folder != Path::new(READS_A_FILE) {
            assert_eq!(read, declared, "read, and declared, by {folder:?}");
            count += read.len();
        }
    }
    assert!(count > 60, "only {count} settings were found");
}

#[test]
fn each_built_in_setting_has_a_description_and_any_unit_that_its_name_tells_of() {
    for setting in offers().iter().flat_map(|offer| &offer.settings) {
        let name = &setting.name;
        assert!(setting.description.is_some(), "{name} has no description");
        let has_suffix =
            ["_s", "_m", "_m2", "_n", "_kb", "_gain"].iter().any(|end| name.ends_with(end));
        assert!(!has_suffix || setting.unit.is_some(), "{name} has no unit");
    }
}
