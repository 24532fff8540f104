//! A lab's own kernel module, and firmware from Debian's packages.

use super::{boot_quickly, pc};
use crate::common::Said;
use crate::common::aboard::BOAT;

#[test]
fn an_own_module_is_loaded_with_its_parameters_and_mistakes_are_named() {
    let own = "packages.example-module = true\nkernel.modules = ['example whom=harbour']\n";
    let project = pc(own);
    boot_quickly(&project, &project.card(), &[]).sh("dmesg").has("example: hello, harbour");

    let (manifest, build) = (project.read(BOAT), project.read("out/boat/build.json"));
    for (wrong, words) in
        [("exampel", "no module named `exampel`"), ("example who=1", "no parameter `who`")]
    {
        project.write(BOAT, manifest.replace("example whom=harbour", wrong));
        project.fails(&["build", "boat"]).has(words).has("boat.toml:4:");
    }
    assert_eq!(project.read("out/boat/build.json"), build);
}

#[test]
fn firmware_is_pinned_and_listed_with_its_licence_and_a_missing_file_is_named() {
    const FILE: &str = "rtl_nic/rtl8153a-4.fw";
    let project = pc(&format!("firmware.firmware-realtek = ['{FILE}']"));
    project.listing("boat").has(FILE).has("rtl_nic/rtl8168h-2.fw").lacks("rtlwifi");
    Said(project.read("vehicle-builder.lock")).has("[sources.firmware-realtek]");
    let sbom: serde_json::Value =
        serde_json::from_str(&project.read("out/boat/sbom.cdx.json")).unwrap();
    let recipes = sbom["components"].as_array().unwrap();
    let mut files = recipes.iter().flat_map(|recipe| recipe["components"].as_array()).flatten();
    let file = files.find(|file| file["name"] == format!("/lib/firmware/{FILE}")).unwrap();
    Said(file["licenses"].to_string()).has("Realtek").has("Permission is hereby granted");
    assert!(recipes.iter().any(|recipe| recipe["name"] == "grub-efi"));

    let build = project.read("out/boat/build.json");
    project
        .edit(BOAT, "8153a", "9999z")
        .fails(&["build", "boat"])
        .has("rtl9999z")
        .has("boat.toml:3:");
    assert_eq!(project.read("out/boat/build.json"), build);
}
