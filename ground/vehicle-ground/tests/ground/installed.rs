//! What the program carries, so that it needs no checkout.

use std::path::Path;
use std::process::Command;

use crate::support::Desk;

/// Whatever it carries has it compiled again after an edit.
#[test]
fn it_simulates_from_the_built_in_manifests_and_carries_no_source_of_the_kernel_or_the_programs() {
    let desk = Desk::new();
    let mut command = Command::new(env!("CARGO_BIN_EXE_vehicle-ground"));
    command
        .args(["sim", "example-programs", "--fast", "--duration", "5"])
        .current_dir(desk.path(""));
    command
        .env_remove("VEHICLE_BUILDER_DISTRIBUTION")
        .env("VEHICLE_BUILDER_CACHE", desk.path("cache"));
    let output = command.output().unwrap();
    assert!(output.status.success(), "{output:?}");

    let carried = vehicle_support::files::list(&desk.path("cache/v1/distributions")).unwrap();
    assert!(carried.iter().any(|path| path.ends_with("userspace/services/autopilot/recipe.toml")));
    for path in &carried {
        let is_in = |folder: &str| path.iter().any(|part| part == folder);
        assert!(!is_in("kernel") || is_in("fragments"), "{path:?}");
        assert!(!is_in("userspace") || path.ends_with(Path::new("recipe.toml")), "{path:?}");
    }
}
