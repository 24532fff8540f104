//! Debian's packages and Python's wheels in an image.

mod refusing;
mod updating;
mod wheels;

use std::fs;
use std::os::unix::fs::symlink;
use std::process::Command;

use vehicle_builder::support::files;

use crate::common::servers::Server;
use crate::common::{Project, Said, copy_tree, expect_status, succeed};
use crate::{BUILD, TOY, toy_pc};

const LOCK: &str = "vehicle-builder.lock";
const POSTINST: &[u8] =
    b"#!/bin/sh\ntouch \"$SCRIPT_HAS_RUN\"\nadduser --system --home /x _sonar\n\
    update-alternatives --install /usr/bin/ping ping /usr/bin/sonar 50\n";

/// `sonar` needs `libecho`, and dpkg only for its script.
fn with_sonar(rest: &str) -> Project {
    let project = toy_pc(&format!("debian.packages = ['sonar']\n{rest}"));
    project.serve("libecho", "1-1", "Source: echo (1-0)\n", &[("/lib/echo.txt", b"echo 1")]).serve(
        "chart",
        "1",
        "",
        &[("/usr/share/chart", b"sea")],
    );
    let contents: [(&str, &[u8]); 6] = [
        ("/DEBIAN/postinst", POSTINST),
        ("/bin/sonar", b"#!/bin/hello\n"),
        ("/etc/motd", b"the package's"),
        ("/usr/bin/hello", b"#!/bin/hello\nthe package's"),
        ("/usr/share/ca-certificates/a.crt", b"first authority"),
        ("/usr/share/doc/sonar/copyright", b"Format: x\n\nFiles: *\nLicense: Expat\n"),
    ];
    project.serve(
        "sonar",
        "2:3~rc+1",
        "Depends: libecho, dpkg (>= 1.2)\nRecommends: chart\n",
        &contents,
    );
    project
}

#[test]
fn a_package_comes_with_what_it_depends_on_and_is_pinned_and_listed() {
    let project = with_sonar("files.'/usr/local/share/ca-certificates/lab.crt'.text = 'second'");
    succeed(project.with_apt(BUILD).env("SCRIPT_HAS_RUN", project.path("ran"))).lacks("warning");
    assert!(!project.path("ran").exists());
    let listing = project.listing("toy");
    listing
        .has("-rwxr-xr-x 1 0 0 13 Jan 1 1970 usr/bin/sonar\n")
        .has("-rw-r--r-- 1 0 0 6 Jan 1 1970 usr/lib/echo.txt\n");
    listing
        .has(" bin/sonar -> /usr/bin/sonar\n")
        .has(" lib -> /usr/lib\n")
        .has(" usr/bin/hi -> /bin/hi\n");
    listing
        .has(" usr/bin/ping -> /etc/alternatives/ping\n")
        .has(" etc/alternatives/ping -> /usr/bin/sonar\n");
    listing.lacks("copyright").lacks("chart");
    project.packed_text("toy", "/etc/passwd").has("root:*:0:0:").has("_sonar:*:101:101:");
    assert_eq!(
        project.packed("toy", "/etc/ssl/certs/ca-certificates.crt"),
        b"first authority\nsecond\n"
    );

    Said(project.read(LOCK))
        .has("[sets.\"vehicle toy on amd64\".packages.libecho]")
        .has("source = \"echo=1-0\"");
    Said(project.read("out/toy/sbom.cdx.json"))
        .has("pkg:deb/debian/sonar@2%3A3~rc%2B1?arch=amd64")
        .has("Expat")
        .has("debian/libecho@");
    project
        .ok(&["size", "toy"])
        .has("libecho 1-1 (Debian, 1 files)")
        .has("/bin/hello")
        .lacks("echo.txt");
    // Neither apt nor the archive is needed again.
    fs::remove_dir_all(project.scratch.path().join("repo")).unwrap();
    project.apt_ok(&["build", "toy", "--locked"]).has("up to date").lacks("choosing");
}

#[test]
fn the_images_own_files_stay_and_its_manifest_can_take_a_packages_out() {
    let project = with_sonar("files.'/usr/lib'= false");
    project.apt_ok(BUILD);
    assert_eq!(
        project.packed("toy", "/etc/motd"),
        fs::read(project.path("vehicles/motd.txt")).unwrap()
    );
    assert!(project.packed("toy", "/bin/hello").starts_with(b"\x7fELF"));
    project.packed_text("toy", "/usr/bin/hello").has("the package's");
    project.listing("toy").lacks("echo.txt");
    project.append(TOY, "\ndebian.exclude = ['-/usr/share/doc', '/usr/*/ca-cert*']").apt_ok(BUILD);
    project.listing("toy").has("sonar/copyright").lacks("certificates");
}

#[test]
fn pins_hold_while_packages_are_added_until_an_upgrade_is_asked_for() {
    let project = with_sonar("");
    project.apt_ok(BUILD);
    let records = project.scratch.path().join("repo/records");
    fs::copy(records.join("libecho"), records.join("libecho-old")).unwrap();
    project.serve("libecho", "1-2", "", &[("/lib/echo.txt", b"echo 2")]);
    project.edit(TOY, "'sonar'", "'sonar', 'chart'");
    project.apt_fails(&["build", "toy", "--locked"]).has("does not pin").has("toy.toml:3:");
    project.apt_ok(BUILD);
    assert_eq!(
        (project.packed("toy", "/usr/lib/echo.txt"), project.packed("toy", "/usr/share/chart")),
        (b"echo 1".into(), b"sea".into())
    );
    project.apt_ok(&["build", "toy", "--upgrade"]);
    assert_eq!(project.packed("toy", "/usr/lib/echo.txt"), b"echo 2");
}

#[test]
fn an_edited_build_a_damaged_cache_and_gathered_sources_give_the_bytes_of_a_clean_build() {
    let project = with_sonar("files.'/bin/script'.text = \"#!/usr/bin/env sonar\\none\"");
    project.apt_ok(BUILD);
    project.edit_unseen(TOY, "one", "two");
    assert_eq!(project.apt_ok(BUILD).steps(), ["initcpio.gz"]);
    let (outputs, parts) =
        (project.outputs("toy"), project.cache.as_ref().unwrap().join("v1/parts"));
    for name in files::list(&parts).unwrap() {
        let mut bytes = fs::read(parts.join(&name)).unwrap();
        bytes.iter_mut().take(1).for_each(|byte| *byte ^= 1);
        fs::write(parts.join(name), bytes).unwrap();
    }
    project.write("out/toy/initcpio.gz", "spoilt").apt_ok(BUILD);
    assert_eq!(project.outputs("toy"), outputs);

    let elsewhere = Project::at("my boats+", "cache");
    project
        .apt_ok(&["sources", "toy", "--to", elsewhere.root.to_str().unwrap()])
        .has("the source echo=1-0 is missing");
    let mut build = Command::new("sh");
    build.args([
        "-c",
        "umask 077; exec \"$0\" build toy --offline --locked",
        env!("CARGO_BIN_EXE_vehicle-builder"),
    ]);
    elsewhere.isolate(build.current_dir(&elsewhere.root));
    succeed(&mut build);
    assert_eq!(elsewhere.outputs("toy"), outputs);
}

#[test]
fn a_host_without_apt_takes_the_pinned_packages_from_a_mirror() {
    let (project, mirror) = (with_sonar(""), Server::nginx());
    project.apt_ok(BUILD);
    let (outputs, bin) = (project.outputs("toy"), project.path("../bin"));
    fs::remove_dir_all(project.cache.as_ref().unwrap()).unwrap();
    copy_tree(&project.path("../repo/pool"), &mirror.path("root"));
    fs::create_dir(&bin).unwrap();
    for program in fs::read_dir("/usr/bin").unwrap().flatten() {
        if !["apt", "dpkg", "xz"]
            .iter()
            .any(|start| program.file_name().to_string_lossy().starts_with(start))
        {
            symlink(program.path(), bin.join(program.file_name())).unwrap();
        }
    }
    let run = |args: &[&str]| {
        project
            .command(args)
            .env("PATH", &bin)
            .env("VEHICLE_BUILDER_MIRROR", mirror.url())
            .output()
            .unwrap()
    };
    expect_status(run(&["doctor", "toy"]), 1).has("MISSING  xz");
    symlink("/usr/bin/xz", bin.join("xz")).unwrap();
    expect_status(run(BUILD), 0);
    assert_eq!(project.outputs("toy"), outputs);
    project.edit(TOY, "'sonar'", "'chart'");
    expect_status(run(BUILD), 1).has("only apt can choose").has("toy.toml:3:");
}
