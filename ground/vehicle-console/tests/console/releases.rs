//! The command lines of earlier releases.

#[path = "../../../../builder/tests/releases/shared.rs"]
mod shared;

#[test]
fn every_flag_is_still_taken() {
    for release in shared::RELEASES {
        release.assert_takes_usage(env!("CARGO_BIN_EXE_vehicle-console"));
    }
}
