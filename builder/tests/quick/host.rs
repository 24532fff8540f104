//! What happens when the host lacks a tool.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::common::{Project, Said, checkout, succeed};
use crate::{BUILD, toy};

fn lacking_a_tool() -> Project {
    let project = toy();
    project.edit(
        "recipes/hello/recipe.toml",
        "source.path",
        "host.sextant = \"navigation\"\nsource.path",
    );
    project
}

#[test]
fn a_missing_tool_is_named_before_any_work() {
    let project = lacking_a_tool();
    project.fails(&["doctor", "toy"]).has("MISSING  sextant").has("ok       gcc");
    project
        .fails(BUILD)
        .has("lacks sextant")
        .has("apt-get install")
        .has("navigation")
        .lacks("building");
}

#[test]
fn with_leave_a_missing_tool_is_installed_after_saying_so() {
    let project = lacking_a_tool();
    let apt_get = "#!/bin/sh\necho apt-get \"$@\"\ncp /bin/true \"${0%/*}/sextant\"\n";
    for (name, script) in [("bin/apt-get", apt_get), ("bin/sudo", "#!/bin/sh\nexec \"$@\"\n")] {
        fs::set_permissions(project.write(name, script).path(name), Permissions::from_mode(0o755))
            .unwrap();
    }
    let path = format!("{}:{}", project.path("bin").display(), std::env::var("PATH").unwrap());
    let said =
        succeed(project.command(BUILD).env("PATH", path).env("VEHICLE_BUILDER_INSTALL", "1"));
    let (notice, rest) = said.0.split_once("apt-get -q update").unwrap();
    Said(notice.to_owned()).has("Installing").has("navigation");
    Said(rest.to_owned()).has("--no-install-recommends navigation").has("hello: done");
}

#[test]
fn commands_that_need_an_image_say_how_to_get_one() {
    for command in ["test", "boot", "size"] {
        toy().fails(&[command, "toy"]).has("run `vehicle-builder build toy`");
    }
}

#[test]
fn two_commands_at_once_unpack_a_package_once_and_both_can_run_it() {
    let project = Project::empty();
    let control =
        "Package: sextant\nVersion: 1\nArchitecture: all\nMaintainer: none\nDescription: toy\n";
    // The slow download leaves time for the second command to begin.
    let apt_get = "#!/bin/sh\ncase $* in\n*--simulate*) echo Inst sextant ;;\n\
        *) echo downloading; sleep 1; cp \"${0%/*}\"/../*.deb . ;;\nesac\n";
    for (name, script) in
        [("bin/apt-get", apt_get), ("deb/usr/bin/sextant", "#!/bin/sh\necho noon\n")]
    {
        fs::set_permissions(project.write(name, script).path(name), Permissions::from_mode(0o755))
            .unwrap();
    }
    project.write("deb/DEBIAN/control", control);
    succeed(
        Command::new("dpkg-deb")
            .args(["--nocheck", "-b", "deb", "sextant_1.deb"])
            .current_dir(&project.root),
    );
    let script = r#"both() { "$0" sextant "$PWD/local" && local/bin/sextant; }; both & both; wait"#;
    let path = format!("{}:{}", project.path("bin").display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    shell.args(["-c", script]).arg(checkout().join("scripts/unpack-package"));
    let said = succeed(shell.env("PATH", path).current_dir(&project.root));
    assert_eq!(said.0, "downloading\nnoon\nnoon\n");
}
