//! The builder through its command line, on a toy kernel and a toy program that compile at once.

mod boards;
mod cards;
#[path = "../common/mod.rs"]
mod common;
mod compiling;
mod deltas;
mod disks;
mod downloads;
mod fallback;
mod files;
mod firmware;
mod flashing;
mod fleets;
mod gathering;
mod growing;
mod hardware;
mod host;
mod installed;
mod installing;
mod layers;
mod manifests;
mod networks;
mod old_kernels;
mod packages;
mod programs;
mod properties;
mod provenance;
mod rebuilding;
mod recipes;
mod sealing;
mod services;
mod sources;
mod warnings;

use common::{Project, checkout, copy_tree};

const TOY: &str = "vehicles/toy.toml";
const BUILD: &[&str] = &["build", "toy"];

fn toy() -> Project {
    toy_at("project", "cache")
}

fn toy_at(root: &str, cache: &str) -> Project {
    let project = Project::at(root, cache);
    copy_tree(&checkout().join("builder/tests/quick/toy"), &project.root);
    project
}

/// The toy vehicle with a small disk, and with updates switched on.
fn toy_with_disk() -> Project {
    let project = toy();
    project.append(
        TOY,
        "disk = { device = \"/dev/sda\", size_mb = 24, kernel_slot_kb = 32, initcpio_slot_kb = 64 }\n\
         update = { service = \"greeter\", deadline_s = 60, settle_s = 1 }\n\
         services.greeter.command = [\"/sbin/greeter\"]\n",
    );
    project
}

/// The toy on a 64-bit PC whose C library is the host's, with `rest` from line 3 of its manifest on.
fn toy_pc(rest: &str) -> Project {
    let project = toy();
    let board =
        "extends = 'bare'\ncpu = { arch = 'x86_64', features = [] }\ntoolchain.cflags = []\n";
    project.write("boards/toy-pc.toml", board).edit("vehicles/hull.toml", "\"bare\"", "\"toy-pc\"");
    project.append(
        "vehicles/hull.toml",
        "\n[debian]\nomit = ['dpkg']\nexclude = ['/usr/share/doc', '/usr/share/man']\n",
    );
    project.append(TOY, rest);
    project.open_archive();
    project
}

/// Checks that the outputs are those of a build from an empty cache.
#[track_caller]
fn assert_equals_clean_build(project: &Project) {
    let clean = Project::empty();
    copy_tree(&project.root, &clean.root);
    std::fs::remove_dir_all(clean.path("out")).unwrap();
    clean.ok(BUILD);
    assert_eq!(project.outputs("toy"), clean.outputs("toy"));
}
