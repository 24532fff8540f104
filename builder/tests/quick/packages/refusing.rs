//! What is wrong with packages is said at its line, before anything is compiled.

use std::fs;

use vehicle_builder::support::digest;

use super::{LOCK, with_sonar};
use crate::common::{Project, Said, expect_status, succeed};
use crate::{BUILD, TOY, toy, toy_pc};

#[track_caller]
fn refusal(project: &Project) -> Said {
    let said = project.apt_fails(BUILD);
    said.lacks("toy-linux: building");
    said
}

#[test]
fn an_unknown_package_a_conflict_and_a_missing_version_are_named() {
    let project = with_sonar("");
    project.serve("radar", "1", "Conflicts: sonar\n", &[]).serve(
        "lidar",
        "1",
        "",
        &[("/usr/bin/sonar", b"other")],
    );
    project.serve("broken", "1", "Depends: nowhere\n", &[]).serve("python3-sea", "1", "", &[]);
    let plain = project.read(TOY);
    for (package, words) in [
        ("sonra", "did you mean `sonar`?"),
        ("python-sea", "did you mean `python3-sea`?"),
        ("s.nar", "no package `s.nar` for amd64"),
        ("chart+", "no package `chart+`"),
        ("radar", "`radar` is in conflict"),
        ("broken", "nowhere"),
        ("chart=0.9", "chart 0.9 is not among the versions that apt serves"),
        ("--yes", "is not in `debian.packages`"),
        ("Sonar", "must be a Debian package"),
    ] {
        project.write(TOY, plain.replace("'sonar'", &format!("'sonar',\n'{package}'")));
        refusal(&project).has(words).has("toy.toml:4:");
    }
    project.write(TOY, plain.replace("'sonar'", "'lidar', 'sonar'"));
    refusal(&project)
        .has("lidar and sonar are in conflict: each has its own /usr/bin/sonar")
        .has("toy.toml:3:");
    assert!(!project.path(LOCK).exists());
    toy()
        .append(TOY, "debian.packages = ['sonar']")
        .fails(BUILD)
        .has("no packages for the AMD Geode")
        .has("toy.toml:3:");
}

#[test]
fn a_pin_that_has_vanished_or_is_served_altered_is_refused_at_its_line() {
    let project = with_sonar("");
    project.apt_ok(BUILD);
    let lock = project.read(LOCK);
    let line = lock.lines().position(|line| line.ends_with(".libecho]")).unwrap() + 1;
    fs::remove_dir_all(project.cache.as_ref().unwrap()).unwrap();
    project.apt_fails(&["build", "toy", "--offline"]).has("is not in the cache");
    project.serve("libecho", "1-1", "", &[("/lib/echo.txt", b"altered")]);
    refusal(&project).has("served with another checksum").has(&format!("{LOCK}:{line}:"));
    project.serve("libecho", "1-2", "", &[("/lib/echo.txt", b"echo 2")]);
    refusal(&project)
        .has("libecho 1-1 is not among the versions that apt serves")
        .has("there is 1-2")
        .has("--upgrade")
        .has(&format!("{LOCK}:{line}:"));
    assert_eq!(project.read(LOCK), lock);
    project.edit(LOCK, "version = \"1-1\"", "version = \"-oDebug\"");
    refusal(&project).has("not a package's pin");
}

#[test]
fn an_image_too_large_for_its_slot_or_for_the_ram_is_refused() {
    let project = toy_pc("debian.packages = ['chart']\n");
    project.serve("chart", "1", "", &[("/usr/share/chart", &vec![7; 3 << 20])]);
    let plain = project.read(TOY);
    let disk = "disk = { device = '/dev/sda', size_mb = 24, kernel_slot_kb = 32, initcpio_slot_kb = 2048 }";
    refusal(project.append(TOY, disk))
        .has("its slot has 2097152")
        .has("the largest part is chart")
        .has("toy.toml:3:");
    refusal(project.write(TOY, format!("{plain}memory_mb = 52")))
        .has("needs 55 MiB of RAM")
        .has("toy.toml:3:")
        .has("toy.toml:4");
    project.edit(TOY, "52", "55").apt_ok(BUILD);
}

#[test]
fn a_dynamic_programs_missing_loader_or_library_is_named_with_its_package() {
    let project = toy_pc("debian.packages = []\nfiles.'/bin/mine'.source = 'mine'\n");
    let inner = project.compiled(
        "libinner.so.2",
        "int inner(void) { return 1; }",
        "-shared -Wl,-soname,libinner.so.2",
    );
    let outer = "int inner(void); int outer(void) { return inner(); }";
    let outer = project.compiled(
        "libouter.so.1",
        outer,
        "-shared -Wl,-soname,libouter.so.1 -l:libinner.so.2",
    );
    let program = project.compiled(
        "mine",
        "int outer(void); void _start(void) { outer(); }",
        "-l:libouter.so.1",
    );
    project.write("vehicles/mine", &program);
    project.serve(
        "libc6",
        "1",
        "",
        &[
            ("/lib/x86_64-linux-gnu/ld.so", b"#!"),
            ("/lib64/ld-linux-x86-64.so.2", b"-> /lib/x86_64-linux-gnu/ld.so"),
        ],
    );
    // Only ldconfig would give this one its link.
    project.serve(
        "outer",
        "1",
        "",
        &[("/opt/lib/libouter.so.1.7", &outer), ("/etc/ld.so.conf.d/outer.conf", b"/opt/lib\n")],
    );
    project.serve("oddly-named", "1", "", &[("/usr/lib/x86_64-linux-gnu/libinner.so.2", &inner)]);
    project.serve("tool", "1", "", &[("/usr/bin/tool", &program)]);

    refusal(&project).has("lacks its loader").has("Debian's `libc6` has it").has("toy.toml:4:");
    project.edit(TOY, "[]", "['libc6', 'outer']");
    refusal(&project)
        .has("libinner.so.2, through /opt/lib/libouter.so.1.7")
        .has("Debian's `oddly-named` has it");
    project.edit(TOY, "files.'/bin/mine'.source = 'mine'", "").edit(
        TOY,
        "'outer'",
        "'outer', 'tool'",
    );
    refusal(&project)
        .has("/usr/bin/tool needs the library libinner.so.2")
        .has("it comes with tool")
        .has("toy.toml:3:");
    project.edit(TOY, "'tool'", "'tool', 'oddly-named'").apt_ok(BUILD);
    project
        .append(
            TOY,
            "files.'/bin/script'.text = '#!/usr/bin/tool'\nservices.tool.command = ['tool']",
        )
        .apt_ok(BUILD);
}

#[test]
fn a_script_that_starts_through_env_needs_its_interpreter() {
    let project = with_sonar("files.'/bin/script'.text = \"#!/usr/bin/env plot\\n\"");
    project.serve("plotter", "1", "", &[("/usr/bin/plot", b"#!/bin/hello\n")]);
    refusal(&project).has("needs `plot`").has("Debian's `plotter` has it").has("toy.toml:4:");
    refusal(project.edit(TOY, "['sonar']", "[]")).has("Debian's `plotter` has it");
    project.edit(TOY, "[]", "['plotter']").apt_ok(BUILD);
}

#[test]
fn no_damage_to_a_package_crashes_the_builder() {
    let (project, mut random) = (with_sonar(""), fastrand::Rng::with_seed(14));
    project.apt_ok(BUILD);
    let (lock, pool) = (project.read(LOCK), project.path("../plain.deb"));
    let mut pack = std::process::Command::new("dpkg-deb");
    succeed(
        pack.args(["--nocheck", "-Znone", "-b"]).arg(project.path("../trees/libecho")).arg(&pool),
    );
    let (whole, old) = (
        fs::read(pool).unwrap(),
        digest::of_file(&project.path("../repo/pool/libecho_1-1_amd64.deb")).unwrap(),
    );
    let used = Vec::from_iter((0..whole.len()).filter(|&at| whole[at] != 0));
    let mut refused = 0;
    for _ in 0..25 {
        let mut damaged = whole.clone();
        match used[random.usize(..used.len())] {
            at if random.bool() => damaged[at] = random.u8(..),
            at => damaged.truncate(at),
        }
        let sha256 = digest::of_bytes(&damaged);
        project
            .write(&format!("../cache/downloads/{sha256}"), damaged)
            .write(LOCK, lock.replace(&old, &sha256));
        let output = project.with_apt(&["check", "toy"]).output().unwrap();
        if !output.status.success() {
            expect_status(output, 1).has("cannot unpack libecho").has("toy.toml:3:");
            refused += 1;
        }
    }
    assert!(refused > 10, "only {refused} were refused");
}
