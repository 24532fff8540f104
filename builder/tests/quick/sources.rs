//! Archives from a URL, from Debian packages and from local paths, and the lock file.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::Command;
use std::thread;

use vehicle_builder::support::digest;

use crate::common::{Project, Said, expect_status, succeed};
use crate::{BUILD, assert_equals_clean_build, toy};

const RECIPE: &str = "recipes/toy-linux/recipe.toml";
const LOCK: &str = "vehicle-builder.lock";

/// The toy kernel's source as an archive, with `mark` in one of its files.
pub fn archive(project: &Project, mark: &str) -> Vec<u8> {
    project.write("recipes/toy-linux/source/other.txt", mark);
    let tar = duct::cmd!("tar", "-cJ", "source").dir(project.path("recipes/toy-linux"));
    tar.stdout_capture().run().unwrap().stdout
}

pub fn set_source(project: &Project, source: &str) {
    project.write(
        RECIPE,
        format!("patches = [\"greeting.patch\"]\nbuild.kind = \"kernel\"\n[source]\n{source}"),
    );
}

/// Answers one request for each of `lengths`, cutting the body after that many bytes.
fn serve(body: Vec<u8>, lengths: Vec<usize>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/toy.tar.xz", listener.local_addr().unwrap());
    thread::spawn(move || {
        for length in lengths {
            let mut client = listener.accept().unwrap().0;
            BufReader::new(&client).lines().find(|line| line.as_ref().unwrap().is_empty());
            write!(client, "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n", body.len()).unwrap();
            client.write_all(&body[..length]).unwrap();
        }
    });
    url
}

fn build_from_url(project: &Project, status: i32) -> Said {
    expect_status(
        project.command(BUILD).env_remove("VEHICLE_BUILDER_MIRROR").output().unwrap(),
        status,
    )
}

#[test]
fn a_download_that_ends_halfway_or_is_cut_later_is_fetched_again() {
    let project = toy();
    let body = archive(&project, "served");
    let (sha256, whole) = (digest::of_bytes(&body), body.len());
    set_source(
        &project,
        &format!(
            "url = {:?}\nsha256 = {sha256:?}",
            serve(body, vec![whole / 2, whole / 2, whole / 2, whole, whole])
        ),
    );
    project.fails(&["build", "toy", "--offline"]).has("not in the cache");
    build_from_url(&project, 1).has("cannot download");
    build_from_url(&project, 0);
    Said(project.read(LOCK)).has("format = 1").has(&sha256).has("origin = \"url\"");
    project.write("kernel/fragments/toy.config", "CONFIG_SPEED=1").ok(&[
        "build",
        "toy",
        "--offline",
    ]);

    fs::write(project.cache.as_ref().unwrap().join("downloads").join(sha256), "cut").unwrap();
    build_from_url(project.write("kernel/fragments/toy.config", "CONFIG_SPEED=2"), 0)
        .has("damaged");
    Said(project.read("out/toy/bzImage")).has("served");
}

#[test]
fn a_wrong_checksum_is_refused_at_its_line() {
    let project = toy();
    project.ok(BUILD);
    let (before, body, zeros) = (project.outputs("toy"), archive(&project, "x"), "0".repeat(64));
    let (sha256, length) = (digest::of_bytes(&body), body.len());
    project.write("recipes/toy-linux/toy.tar.xz", &body);
    for origin in
        [format!("url = {:?}", serve(body, vec![length])), "path = \"toy.tar.xz\"".to_owned()]
    {
        set_source(&project, &format!("{origin}\nsha256 = {zeros:?}"));
        build_from_url(&project, 1)
            .has("wrong checksum")
            .has(&sha256)
            .has(&format!("--> {RECIPE}:5:"));
        assert_eq!(project.outputs("toy"), before);
    }
}

#[test]
fn a_source_on_the_command_line_is_verified() {
    let project = toy();
    let body = archive(&project, "packed");
    set_source(
        &project,
        &format!("url = \"http://127.0.0.1:9/a\"\nsha256 = {:?}", digest::of_bytes(&body)),
    );
    let given = |name: &str| format!("--source=toy-linux={}", project.path(name).display());
    project.write("good", body).ok(&["build", "toy", &given("good")]);
    project.write("bad", "junk").fails(&["build", "toy", &given("bad")]).has("wrong checksum");
    project.write("recipes/toy-linux/source/other.txt", "unpacked");
    project.ok(&["build", "toy", &given("recipes/toy-linux/source")]);
    Said(project.read("out/toy/bzImage")).has("unpacked");
    project
        .fails(&["build", "toy", "--locked", &given("recipes/toy-linux/source")])
        .has("cannot pin");
    project.fails(&["build", "toy", "--source=toy-linx=."]).has("did you mean `toy-linux`?");
}

#[test]
fn taking_a_patch_out_restores_the_archives_files() {
    let project = toy();
    let body = archive(&project, "other\n");
    project.write("recipes/toy-linux/toy.tar.xz", &body);
    set_source(&project, &format!("path = \"toy.tar.xz\"\nsha256 = {:?}", digest::of_bytes(&body)));
    let rename = "diff --git a/other.txt b/new/moved.txt\nsimilarity index 100%\nrename from other.txt\n\
        rename to new/moved.txt\n";
    let makefile = project.read("recipes/toy-linux/source/Makefile");
    let line = makefile.lines().position(|line| line.starts_with("bzImage:")).unwrap();
    let context: Vec<_> = makefile.lines().skip(line - 1).take(3).collect();
    let edit = format!(
        "diff --git a/Makefile b/Makefile\n--- a/Makefile\n+++ b/Makefile\n@@ -{line},3 +{line},3 @@\n {}\n-{}\n+bzImage: $(O)/main.o new/moved.txt\n {}\n",
        context[0], context[1], context[2]
    );
    project.append("recipes/toy-linux/greeting.patch", &format!("{rename}{edit}")).ok(BUILD);
    Said(project.read("out/toy/bzImage")).has("last\nother\n");
    project.edit(RECIPE, "\"greeting.patch\"", "").ok(BUILD).has("patch greeting.patch is gone");
    Said(project.read("out/toy/bzImage")).has("hello\nlast\nbegin\nother\n");
    assert_equals_clean_build(&project);
}

/// Makes a local apt repository serve just these versions, and gives each one's archive's digest.
fn publish(project: &Project, versions: &[&str]) -> Vec<String> {
    let (mut index, mut digests) = (String::new(), Vec::new());
    for version in versions {
        let control = format!(
            "Package: toy-source\nVersion: {version}\nArchitecture: all\nMaintainer: none\nDescription: toy\n"
        );
        let file = format!("toy_{version}.deb");
        if !project.path(&format!("repo/{file}")).exists() {
            let body = archive(project, &format!("version {version}"));
            project.write(&format!("repo/{version}.sha256"), digest::of_bytes(&body));
            project.write("deb/DEBIAN/control", &control).write("deb/usr/src/toy.tar.xz", body);
            succeed(
                Command::new("dpkg-deb")
                    .args(["--nocheck", "-b", "deb", &format!("repo/{file}")])
                    .current_dir(&project.root),
            );
        }
        let deb = fs::read(project.path(&format!("repo/{file}"))).unwrap();
        index += &format!(
            "{control}Filename: ./{file}\nSize: {}\nSHA256: {}\n\n",
            deb.len(),
            digest::of_bytes(&deb)
        );
        digests.push(project.read(&format!("repo/{version}.sha256")));
    }
    let root = project.root.display();
    project
        .write("repo/Packages", index)
        .write("repo/Sources", "")
        .write("sources.list", format!("deb [trusted=yes] copy:{root}/repo ./\n"))
        .write("apt.conf", format!("Dir::Etc::SourceList \"{root}/sources.list\"; Dir::Etc::SourceParts \"{root}/none\";"));
    digests
}

fn build_from_apt(project: &Project, flags: &[&str], status: i32) -> Said {
    let mut command = project.command(&[BUILD, flags].concat());
    expect_status(command.env("APT_CONFIG", project.path("apt.conf")).output().unwrap(), status)
}

#[test]
fn a_vanished_debian_version_gives_way_to_the_newest_of_its_series() {
    let project = toy();
    let forget = || fs::remove_dir_all(project.cache.as_ref().unwrap()).unwrap();
    let pinned = publish(&project, &["1.2-1", "1.9-1"]).remove(0);
    set_source(
        &project,
        &format!(
            "[source.debian]\npackage = \"toy-source\"\nversion = \"1.2-1\"\nseries = \"1.\"\nfile = \"usr/src/toy.tar.xz\"\nsha256 = {pinned:?}"
        ),
    );
    build_from_apt(&project, &[], 0).lacks("warning");
    Said(project.read("out/toy/bzImage")).has("version 1.2-1");

    let newest = publish(&project, &["1.9-1", "1.10-1", "2.0-1"]).remove(1);
    let lock = project.read(LOCK);
    forget();
    build_from_apt(&project, &["--locked"], 1)
        .has("1.2-1 is no longer served")
        .has("recipe.toml:9:");
    assert_eq!(project.read(LOCK), lock);
    build_from_apt(&project, &[], 0)
        .has("warning: toy-source 1.2-1 is no longer served; taking 1.10-1");
    Said(project.read("out/toy/bzImage")).has("version 1.10-1");
    Said(project.read(LOCK)).has("1.10-1").has(&newest);

    // From here on the lock file holds, although a newer version appears.
    let outputs = project.outputs("toy");
    publish(&project, &["1.10-1", "1.11-1"]);
    forget();
    build_from_apt(&project, &["--locked"], 0).lacks("warning");
    assert_eq!(project.outputs("toy"), outputs);

    forget();
    project.edit(LOCK, &newest, &"0".repeat(64));
    build_from_apt(&project, &[], 1).has("wrong checksum").has(&format!("--> {LOCK}:"));
    project.edit(RECIPE, &pinned, &"1".repeat(64));
    build_from_apt(&project, &["--locked"], 1).has("no longer names this archive");
}

#[test]
fn a_damaged_or_newer_lock_file_is_refused_and_kept() {
    let project = toy();
    for (text, words) in
        [("format = 1\n<<<<<<< HEAD\n", "lock:2:"), ("format = 2\n", "newer vehicle-builder")]
    {
        project.write(LOCK, text).fails(BUILD).has(words);
        assert_eq!(project.read(LOCK), text);
    }
}

#[test]
fn a_dead_apt_source_does_not_keep_a_vanished_version_from_its_stand_in() {
    let project = toy();
    publish(&project, &["1.9-1"]);
    project.append("sources.list", "deb [trusted=yes] copy:/no/such/folder ./\n");
    let pin = |series: &str| {
        let debian = format!(
            "package = 'toy-source'\nversion = '1.2-1'\nseries = '{series}'\nfile = 'usr/src/toy.tar.xz'"
        );
        set_source(
            &project,
            &format!(
                "url = 'http://127.0.0.1:9/a'\nsha256 = '{}'\n[source.debian]\n{debian}",
                "0".repeat(64)
            ),
        );
    };
    pin("1.2");
    build_from_apt(&project, &[], 1).has("cannot find toy-source 1.2-1").has("/no/such/folder");
    pin("1.");
    build_from_apt(&project, &["--locked"], 1).has("no longer served").has("/no/such/folder");
    build_from_apt(&project, &[], 0).has("warning: apt could not reach").has("taking 1.9-1");
    Said(project.read("out/toy/sbom.cdx.json")).has("toy-source@1.9-1").lacks("127.0.0.1");
}

#[test]
fn a_url_may_give_its_own_archive_or_debians() {
    for is_debians in [false, true] {
        let project = toy();
        publish(&project, &["2.0-1"]);
        let bodies = ["upstream", "repacked"].map(|mark| archive(&project, mark));
        let [upstream, debian] = bodies.each_ref().map(|body| digest::of_bytes(body));
        let body = &bodies[usize::from(is_debians)];
        let mirror = serve(body.clone(), vec![body.len()]);
        set_source(
            &project,
            &format!(
                "url = 'http://127.0.0.1:9/a'\nsha256 = '{upstream}'\n\
                 debian = {{ package = 'toy-source', version = '1.2-1', sha256 = '{debian}' }}"
            ),
        );
        let mut build = project.command(BUILD);
        build.env("APT_CONFIG", project.path("apt.conf")).env("VEHICLE_BUILDER_MIRROR", mirror);
        assert_eq!(succeed(&mut build).0.contains("which differs from it"), !is_debians);
        Said(project.read(LOCK)).has(&digest::of_bytes(body));
    }
}
