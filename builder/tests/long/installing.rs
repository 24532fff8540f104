//! The program as a lab installs it, with no checkout at hand.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use crate::common::{Project, checkout, succeed, terminate};

fn builds_tests_and_pushes(program: &Path) {
    let project = Project::pinned();
    let command = |args: &[&str]| {
        let mut command = Command::new(program);
        project.isolate(command.args(args).current_dir(&project.root));
        command.env_remove("VEHICLE_BUILDER_DISTRIBUTION");
        command
    };
    succeed(&mut command(&["show", "delfimx"])).has("/distributions/");
    succeed(&mut command(&["build", "delfimx"]));
    succeed(&mut command(&["test", "delfimx"])).has(" 0 failed");

    let mut boot = command(&["boot", "delfimx", "--headless", "--json"]);
    let mut guest = boot.stdout(Stdio::piped()).spawn().unwrap();
    let line = BufReader::new(guest.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let ports: serde_json::Value = serde_json::from_str(&line).unwrap();
    project.write("vehicles/delfimx.toml", "extends = 'delfimx'\nupdate.settle_s = 1");
    let built = command(&["build", "delfimx"]).status().unwrap();
    let pushed =
        command(&["push", "delfimx", &format!("--host=127.0.0.1:{}", ports["ftp"])]).status();
    terminate(&guest);
    guest.wait().unwrap();
    assert!(built.success() && pushed.unwrap().success());
}

/// This takes the last commit, and not what has been edited since.
#[test]
fn cargo_installs_it_from_git() {
    let scratch = Project::empty();
    succeed(Command::new("git").args(["clone", "-q"]).arg(checkout()).arg(scratch.path("clone")));
    let mut cargo = Command::new("cargo");
    cargo.args(["install", "--locked", "--debug", "vehicle-builder", "--git"]);
    cargo
        .arg(format!("file://{}", scratch.path("clone").display()))
        .arg("--root")
        .arg(&scratch.root);
    succeed(cargo.arg("--target-dir").arg(checkout().join("target/installing")));
    std::fs::remove_dir_all(scratch.path("clone")).unwrap();
    builds_tests_and_pushes(&scratch.path("bin/vehicle-builder"));
}

#[test]
fn the_debian_package_holds_all_that_it_takes_and_names_the_host_tools() {
    let scratch = Project::empty();
    let said = succeed(
        Command::new(checkout().join("scripts/package")).env("VEHICLE_BUILDER_PROFILE", "dev"),
    );
    let package = checkout().join(said.0.rsplit('\'').nth(1).unwrap());
    succeed(
        Command::new("apt-get")
            .args(["--simulate", "install", "--no-install-recommends"])
            .arg(&package),
    );
    succeed(Command::new("dpkg-deb").arg("--field").arg(&package))
        .has("rust-web-src")
        .has("syslinux");
    succeed(Command::new("dpkg-deb").arg("--extract").arg(&package).arg(&scratch.root));
    assert!(scratch.path("usr/share/man/man1/vehicle-builder.1.gz").exists());
    builds_tests_and_pushes(&scratch.path("usr/bin/vehicle-builder"));
}
