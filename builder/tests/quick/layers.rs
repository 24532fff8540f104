//! What each part of the code may know, as docs/architecture.md draws it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use vehicle_builder::support::files;

use crate::common::{checkout, succeed};

/// Each may import those of the groups before its own.
const ORDER: [&[&str]; 8] = [
    &["support", "manifest"],
    &["loader"],
    &["plan"],
    &["run"],
    &["image"],
    &["boot", "flash", "push"],
    &["sail"],
    &["cli"],
];

/// The Rust below a folder of `builder/`, without comments and re-exports of deprecated items.
fn sources(folder: &str) -> Vec<(PathBuf, String)> {
    let folder = checkout().join("builder").join(folder);
    let read = |name: PathBuf| {
        let text = fs::read_to_string(folder.join(&name)).unwrap();
        let is_code = |line: &&str| {
            !line.trim().starts_with("//") && !line.starts_with("pub use crate::deprecated::")
        };
        (folder.join(name), text.lines().filter(is_code).collect::<Vec<_>>().join("\n"))
    };
    let names = files::list(&folder).unwrap().into_iter();
    names.filter(|name| name.extension() == Some("rs".as_ref())).map(read).collect()
}

#[test]
fn each_stage_imports_only_from_those_before_it() {
    for (index, group) in ORDER.iter().enumerate().skip(1) {
        for stage in *group {
            let allowed = [&ORDER[..index].concat()[..], &[stage]].concat();
            for (path, code) in sources(&format!("src/{stage}")) {
                for rest in code.split("crate::").skip(1) {
                    let module = rest.split(|c: char| !c.is_alphanumeric()).next().unwrap();
                    assert!(allowed.contains(&module), "{path:?} imports crate::{module}");
                }
            }
        }
    }
}

#[test]
fn no_stage_knows_a_boat_a_can_chip_an_architecture_or_a_loader_by_name() {
    let words = [
        "pilot",
        "vehicle_link",
        "vehicle_log",
        "mission\"",
        "sja1000",
        "btr0",
        "arm64",
        "aarch64",
        "Loader::",
    ];
    for stage in ["plan", "run", "image", "boot", "flash", "push"] {
        for (path, code) in sources(&format!("src/{stage}")) {
            let found = words.iter().find(|&word| code.contains(word));
            assert_eq!(found, None, "in {path:?}");
        }
    }
    let may_know = |path: &Path| {
        path.iter()
            .any(|part| ["boat.rs", "deprecated.rs", "keys"].iter().any(|name| part == *name))
    };
    for (path, code) in sources("manifest/src").iter().filter(|(path, _)| !may_know(path)) {
        assert!(!code.contains("pilot") && !code.contains("/sbin/"), "{path:?}");
    }
}

#[test]
fn the_ground_tools_link_nothing_of_the_builder_but_support_and_manifest() {
    let mut tree = Command::new(env!("CARGO"));
    tree.args(["tree", "--offline", "--locked", "--prefix", "none", "--edges", "normal,build"]);
    let said = succeed(tree.args(["--package", "vehicle-ground"]).current_dir(checkout()));
    said.has("\nvehicle-manifest v").has("\nvehicle-support v");
    for name in ["vehicle-builder", "rustls", "ureq", "suppaftp", "iced-x86", "tera"] {
        said.lacks(&format!("\n{name} v"));
    }
    let console = fs::read_to_string(checkout().join("ground/vehicle-console/Cargo.toml")).unwrap();
    assert!(!console.contains("vehicle-builder"));
}
