//! Other kernels than the usual one.

use crate::built;
use crate::common::can::{KERNEL_TESTS, QUIET_BUS, boot_counting, with_probe};

#[test]
fn linux_6_1_has_the_whole_can_subsystem() {
    const KERNEL: &str = "kernel.recipe = 'linux-6.1'\n";
    built(KERNEL).ok(&["test", "boat"]).has("ok       mission");
    let mut aboard = boot_counting(&with_probe(&format!("{KERNEL}{QUIET_BUS}")), false, 32);
    assert!(aboard.sh("uname -r").0.starts_with("6.1."));
    for test in KERNEL_TESTS.into_iter().chain(["fuzz 2000"]) {
        aboard.sh(&format!("canprobe {test}"));
    }
}
