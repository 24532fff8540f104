//! Kernel settings against the real Kconfig files. Each build stops before the compile.

use crate::{BOAT, boat};

#[test]
fn a_dropped_setting_fails_before_the_compile() {
    for (setting, words) in [
        ("CONFIG_USB_ACM = \"y\"", "it depends on CONFIG_USB, which is off"),
        ("CONFIG_PAKET = \"y\"", "did you mean CONFIG_PACKET?"),
        ("CONFIG_PAKET = \"n\"", "no setting CONFIG_PAKET"),
        ("CONFIG_SLHC = \"n\"", "it is selected by CONFIG_SLIP_COMPRESSED, which "),
        ("CONFIG_LOG_BUF_SHIFT = 99", "its range is"),
        ("CONFIG_PACKET = \"yes\"", "takes y or n"),
        (
            "CONFIG_E1000 = \"y\"\nCONFIG_PCI = \"n\"",
            "CONFIG_PCI, which vehicles/boat.toml:5 turns off",
        ),
    ] {
        let project = boat(&format!("[kernel.config]\n{setting}"));
        let symbol = setting.split(' ').next().unwrap();
        project.fails(&["build", "boat"]).has(symbol).has(words).has(&format!("--> {BOAT}:4:"));
        assert!(!project.path("out").exists());
    }
}

#[test]
fn the_optional_fragments_configure_whole() {
    for fragments in [
        r#""usb-storage", "preempt", "hz-1000""#,
        r#""usb-serial", "preempt-voluntary", "hz-250""#,
        r#""hz-300""#,
    ] {
        // One impossible setting stops the build, and must be the only one that is dropped.
        let project =
            boat(&format!("[kernel]\nfragments = [{fragments}]\nconfig.CONFIG_SLHC = \"n\""));
        project.fails(&["build", "boat"]).has("CONFIG_SLHC=n was asked for").lacks("also dropped");
    }
}
