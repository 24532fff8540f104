//! Building from what a release gathered and locked.

use std::fs;

use serde_json::Value;

use crate::common::{checkout, copy_tree};
use crate::shared::RELEASES;
use crate::{copy_of, write_key};

#[test]
fn gathered_sources_build_offline_to_the_same_kernel_and_record() {
    for release in RELEASES {
        let project = copy_of(release, "stored/sources");
        // The fixture leaves out the gathered distribution, of which its vehicle uses nothing.
        let distribution = project.path("gathered/distribution");
        copy_tree(&checkout().join("vehicles"), &distribution.join("vehicles"));
        let key = write_key(project.scratch.path());
        let lock = project.read("vehicle-builder.lock");
        project.ok(&["build", "skiff", "--offline", "--locked", "--key", key.to_str().unwrap()]);
        assert_eq!(project.read("vehicle-builder.lock"), lock);
        let kernel = fs::read_to_string(release.path("stored/build/bzImage")).unwrap();
        assert_eq!(project.read("out/skiff/bzImage"), kernel);

        // The rest of the record depends on the host's compiler.
        let mut old = release.json("stored/build/build.json");
        old.as_object_mut().unwrap().remove("build");
        old["outputs"].as_object_mut().unwrap().retain(|name, _| name == "bzImage");
        for recipe in old["recipes"].as_object_mut().unwrap().values_mut() {
            recipe.as_object_mut().unwrap().remove("tools");
        }
        let new: Value = serde_json::from_str(&project.read("out/skiff/build.json")).unwrap();
        release.assert_kept("build.json", &old, &new);

        let stored = release.path("stored/build");
        project.ok(&["diff", stored.to_str().unwrap(), "skiff"]).lacks("kernel settings:");
    }
}
