//! Files from a Debian binary package, which a board asks for.

use std::fs;
use std::process::Command;

use vehicle_builder::support::{digest, files};

use crate::common::{Project, Said, succeed};
use crate::{BUILD, TOY, toy};

const RECIPE: &str = "recipes/blobs/recipe.toml";
const BOARD: &str = "boards/bare.toml";
const PACKAGE: &str = "repo/toy-firmware_3-1_all.deb";
const BLOB: &str = "/lib/firmware/toy.bin";

/// The toy, on a board that asks for a package which lies outside its repository's `main`.
fn with_firmware(condition: &str) -> Project {
    let project = toy();
    let control = "Package: toy-firmware\nVersion: 3-1\nArchitecture: all\nMaintainer: none\nDescription: toy\n";
    project.write("deb/DEBIAN/control", control).write(&format!("deb{BLOB}"), "microcode");
    project.write("deb/lib/firmware/other.bin", "unwanted");
    fs::create_dir(project.path("repo")).unwrap();
    let pack = ["--nocheck", "-b", "deb", PACKAGE];
    succeed(Command::new("dpkg-deb").args(pack).current_dir(&project.root));
    let package = fs::read(project.path(PACKAGE)).unwrap();
    let (sha256, size) = (digest::of_bytes(&package), package.len());
    let index = format!("{control}Filename: {}\nSize: {size}\nSHA256: {sha256}\n", &PACKAGE[5..]);
    for (component, index) in [("main", ""), ("blobs", &index)] {
        let folder = format!("repo/dists/toy/{component}");
        project.write(&format!("{folder}/binary-amd64/Packages"), index);
        project.write(&format!("{folder}/source/Sources"), "");
    }
    let root = project.root.display();
    project
        .write("sources.list", format!("deb [trusted=yes arch=amd64] copy:{root}/repo toy main # all\n"))
        .write("apt.conf", format!("Dir::Etc::SourceList \"{root}/sources.list\"; Dir::Etc::SourceParts \"{root}/none\";"))
        .append(BOARD, &format!("[packages]\nblobs = {condition}\n"))
        .write(
            RECIPE,
            format!(
                "license = 'BSD-3-Clause'\nbuild.kind = 'files'\n\
                 install.'{BLOB}' = {{ from = '{}', mode = '0644' }}\n\
                 [source.debian]\npackage = 'toy-firmware'\nversion = '3-1'\nsha256 = '{sha256}'\n\
                 binary = true\ncomponent = 'blobs'\n",
                &BLOB[1..]
            ),
        );
    project
}

fn with_apt(project: &Project, args: &[&str]) -> Command {
    let mut command = project.command(args);
    command.env("APT_CONFIG", project.path("apt.conf"));
    command
}

#[test]
fn a_boards_firmware_is_fetched_pinned_listed_and_gathered() {
    let project = with_firmware("true");
    // As with a lock file from before the board asked for it.
    project.write("vehicle-builder.lock", "format = 1\n[sources]\n");
    succeed(&mut with_apt(&project, &["build", "toy", "--locked"])).lacks("warning");
    project.ok(BUILD).has("up to date");
    assert_eq!(project.packed("toy", BLOB), b"microcode");
    project.listing("toy").lacks("other.bin");
    let sha256 = digest::of_file(&project.path(PACKAGE)).unwrap();
    Said(project.read("vehicle-builder.lock")).has("[sources.blobs]").has(&sha256);
    Said(project.read("out/toy/sbom.cdx.json"))
        .has("deb/debian/toy-firmware@3-1")
        .has("BSD-3-Clause");

    project.ok(&["sources", "toy"]);
    let names = Said(format!("{:?}", files::list(&project.path("out/sources")).unwrap()));
    names.has(&format!("archives/blobs-{}.deb", &sha256[..16]));
    fs::remove_dir_all(project.cache.as_ref().unwrap()).unwrap();
    project.ok(&["build", "toy", "--offline"]).has("blobs: building");
}

#[test]
fn firmware_follows_its_driver_and_gives_way_to_the_vehicles_own() {
    let project = with_firmware("'CONFIG_ABSENT'");
    project.ok(BUILD).lacks("blobs");
    project.edit(BOARD, "CONFIG_ABSENT", "CONFIG_SPEED");
    let plain = project.read(TOY);
    succeed(&mut with_apt(&project, BUILD));
    project.listing("toy").has("toy.bin");

    for rest in ["packages.blobs = false", "files.'/lib/firmware'.link = '/log'"] {
        project.write(TOY, format!("{plain}{rest}")).ok(BUILD);
        project.listing("toy").lacks("toy.bin");
    }
    let own =
        format!("source.path = 'in'\nbuild.kind = 'files'\ninstall.'{BLOB}'.from = 'own.bin'");
    project.write("recipes/own/recipe.toml", own).write("recipes/own/in/own.bin", "newer");
    project.write(TOY, format!("{plain}packages.own = true")).ok(BUILD);
    assert_eq!(project.packed("toy", BLOB), b"newer");
}

#[test]
fn a_file_that_the_package_lacks_and_a_cut_package_are_named() {
    let project = with_firmware("true");
    let given = format!("--source=blobs={}", project.path(PACKAGE).display());
    project.edit(RECIPE, "from = 'lib/", "from = 'usr/lib/");
    project
        .fails(&["build", "toy", &given])
        .has("no file `usr/lib/firmware/toy.bin`")
        .has("recipe.toml:3:");

    let whole = fs::read(project.path(PACKAGE)).unwrap();
    let cut = &whole[..whole.len() - 100];
    project.write(PACKAGE, cut).edit(RECIPE, &digest::of_bytes(&whole), &digest::of_bytes(cut));
    project.fails(&["build", "toy", &given]).has("cannot read").has("recipe.toml:7:");
    project.append(RECIPE, "file = 'x.tar'").fails(BUILD).has("`file` does not go with `binary`");
}
