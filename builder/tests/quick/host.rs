//! What happens when the host lacks a tool.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use crate::common::{Project, Said, succeed};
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
