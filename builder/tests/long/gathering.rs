//! The real image, built again from its gathered sources with no network and nothing cached.

use std::process::Command;

use vehicle_builder::support::files;

use crate::built;
use crate::common::examples::EXAMPLES;
use crate::common::{Project, Said, succeed};

#[test]
fn the_gathered_sources_give_the_same_bytes_offline() {
    let (project, elsewhere) = (built(EXAMPLES), Project::empty());
    project.ok(&["sources", "boat", "--to", elsewhere.root.to_str().unwrap()]).lacks("warning");
    let names = Said(format!("{:?}", files::list(&elsewhere.root).unwrap()));
    names.has("syslinux/syslinux_").has("/serde_json-1.").has("0003-can-dsor.patch");

    // A network namespace of its own has no way out.
    let mut command = Command::new("unshare");
    command.args(["--map-root-user", "--net", env!("CARGO_BIN_EXE_vehicle-builder")]);
    command.args(["build", "boat", "--offline", "--locked"]).current_dir(&elsewhere.root);
    elsewhere.isolate(command.env("CARGO_HOME", elsewhere.path("../cargo")));
    succeed(&mut command).has("userspace: building (not built before)");
    assert_eq!(elsewhere.outputs("boat"), project.outputs("boat"));
}
