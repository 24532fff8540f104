//! `sources`, and building from what it has gathered.

use std::fs;

use vehicle_builder::support::{digest, files};

use crate::common::{Project, Said, copy_tree};
use crate::{BUILD, TOY, toy};

const OFFLINE: &[&str] = &["build", "toy", "--offline"];

/// The toy, with a kernel that only its cache has.
fn with_remote_kernel() -> Project {
    let project = toy();
    let tar = duct::cmd!("tar", "-cz", "--remove-files", "source");
    let archive = tar.dir(project.path("recipes/toy-linux")).stdout_capture().run().unwrap().stdout;
    let sha256 = digest::of_bytes(&archive);
    files::write(&project.cache.as_ref().unwrap().join("downloads").join(&sha256), archive)
        .unwrap();
    let source = format!("source = {{ url = 'http://127.0.0.1:9/toy', sha256 = '{sha256}' }}");
    project.edit("recipes/toy-linux/recipe.toml", "source.path = \"source\"", &source);
    project
}

#[test]
fn the_gathered_folder_alone_gives_the_same_bytes() {
    let project = with_remote_kernel();
    fs::rename(project.path("recipes/hello/source"), project.path("../hello")).unwrap();
    project.edit("recipes/hello/recipe.toml", "\"source\"", "'../../../hello'");
    project.write("vehicles/unrelated.toml", "").write("notes.txt", "").write("LICENSE", "mine");
    project.ok(&["sources", "toy"]).has("out/toy is not a build of these sources");
    project.ok(BUILD);
    project.ok(&["sources", "toy"]).lacks("warning").has("out/sources/project build toy --offline");

    let stranger = Project::at("sources/project", "cache");
    copy_tree(&project.path("out/sources"), &stranger.path(".."));
    let names = Said(format!("{:?}", files::list(&stranger.path("..")).unwrap()));
    names.has("project/LICENSE").has("gathered/builds/toy/kernel.config").has(".tar.gz");
    names.has("distribution/boards/pm6100.toml").has("distribution/kernel/COPYING");
    names.lacks("unrelated").lacks("notes").lacks(".key").lacks("delfim");
    let wanted = project.outputs("toy");
    drop(project);
    // The distribution that it brings counts, not the program's.
    stranger.ok(&["show", "toy"]).has("gathered/distribution");
    stranger.ok(&[OFFLINE, &["--locked"]].concat());
    assert_eq!(stranger.outputs("toy"), wanted);
    let record = stranger.path("../gathered/builds/toy").display().to_string();
    stranger.ok(&["diff", &record, "toy"]).has("the builds are the same");
}

#[test]
fn a_project_builds_offline_from_its_own_gathering_unless_that_is_damaged() {
    let mut project = with_remote_kernel();
    project.ok(&["sources", "toy"]);
    project.cache = Some(project.path("../second"));
    project.ok(OFFLINE);

    project.cache = Some(project.path("../third"));
    let archives = project.path("out/sources/gathered/archives");
    fs::write(archives.join(&files::list(&archives).unwrap()[0]), "cut").unwrap();
    project.fails(OFFLINE).has("has the wrong checksum").has("archives/toy-linux-");
}

#[test]
fn it_overwrites_no_folder_of_the_users_and_points_out_private_files() {
    let project = with_remote_kernel();
    let to = project.path("vehicles").display().to_string();
    project.fails(&["sources", "toy", "--to", &to]).has("is not an empty folder");
    project.ok(BUILD);
    let inside = project.path("recipes/hello/source/copy").display().to_string();
    project.ok(&["sources", "toy", "--to", &inside]);
    project.ok(BUILD).has("up to date");
    project.write("vehicles/wifi", "secret").append(TOY, "files.'/etc/wifi'.source = 'wifi'");
    duct::cmd!("chmod", "go=rX", project.path("vehicles")).run().unwrap();
    duct::cmd!("chmod", "600", project.path("vehicles/wifi")).run().unwrap();
    project.ok(&["sources", "toy"]).has("warning: vehicles/wifi is among the sources");
}
