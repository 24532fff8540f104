//! The bill of materials, the kernel's menus, and a fleet.

use std::io::{Read, Write};
use std::process::{Command, Stdio};

use crate::common::{Said, python, succeed};
use crate::{Aboard, BOAT, built};

#[test]
fn the_bill_of_materials_passes_its_schema_and_has_every_licence() {
    let project = built("");
    let script = "import sys\nfrom cyclonedx.schema import SchemaVersion\n\
        from cyclonedx.validation.json import JsonStrictValidator\n\
        sys.exit(JsonStrictValidator(SchemaVersion.V1_5).validate_str(open(sys.argv[1]).read()))";
    succeed(python().args(["-c", script]).arg(project.path("out/boat/sbom.cdx.json")));
    let text = project.read("out/boat/sbom.cdx.json");
    let document: serde_json::Value = serde_json::from_str(&text).unwrap();
    let components = document["components"].as_array().unwrap();
    assert!(
        components
            .iter()
            .all(|it| it["licenses"][0]["expression"].is_string() && it["version"].is_string())
    );
    let said = Said(text);
    said.has("pkg:deb/debian/linux-source-6.12@")
        .has("pkg:deb/debian/musl@")
        .has("0003-can-dsor.patch");
    said.has("pkg:cargo/miniz_oxide@").lacks("pkg:cargo/clap").lacks(".cache");
}

#[test]
fn menuconfig_saves_just_what_was_changed() {
    let project = built("");
    project.fails(&["menuconfig", "boat"]).has("need a terminal");
    let mut script = Command::new("script");
    let builder = env!("CARGO_BIN_EXE_vehicle-builder");
    script.args([
        "-qec",
        &format!("stty rows 40 cols 120; timeout --foreground 300 '{builder}' menuconfig boat"),
        "/dev/null",
    ]);
    project.isolate(script.current_dir(&project.root).env("TERM", "vt100").env("SHELL", "/bin/sh"));
    let mut child = script.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut screen, mut keyboard) = (child.stdout.take().unwrap(), child.stdin.take().unwrap());
    // Each search leads to a symbol's own line. Tab and Enter leave a menu, and Enter the search.
    let keys = "/^CAN_VCAN$\r1y\t\r\r/^CANLOOP$\r1n\t\r\r\t\r";
    for (awaited, keys) in [("Kernel Configuration", keys), ("save your new", "y")] {
        let (mut shown, mut bytes) = (String::new(), [0; 4096]);
        while !shown.contains(awaited) {
            let count = screen.read(&mut bytes).unwrap();
            assert!(count > 0, "{shown}");
            shown += &String::from_utf8_lossy(&bytes[..count]);
        }
        keyboard.write_all(keys.as_bytes()).unwrap();
    }
    let mut rest = Vec::new();
    screen.read_to_end(&mut rest).unwrap();
    assert!(child.wait().unwrap().success());
    Said(String::from_utf8_lossy(&rest).into()).has("add \"boat-menu\" to `fragments`");
    let saved = project.read("kernel/fragments/boat-menu.config");
    assert!(saved.ends_with("boat.\n# CONFIG_CANLOOP is not set\nCONFIG_CAN_VCAN=y\n"), "{saved}");
    project.append(BOAT, "kernel.fragments = ['boat-menu']").ok(&["check", "boat"]);
}

#[test]
fn a_fleet_is_updated_although_one_vehicle_is_out_of_reach() {
    let project = built("");
    let aboard = Aboard::boot(&project, Some(&project.card()));
    project
        .append(BOAT, "files.'/etc/motd'.text = 'new'")
        .write("vehicles/away.toml", "extends = 'boat'");
    let said = project.ok(&["build", "--all"]);
    assert!(said.steps().iter().all(|step| step.contains("cpio")), "{}", said.0);
    let hosts = format!("--host=boat={}", aboard.host());
    let fleet = ["away", "boat", "--host=away=127.0.0.1:9", &hosts];
    project.fails(&[&["push"], &fleet[..]].concat()).has("in slot b").has("1 of 2 failed: away");
    project.fails(&[&["status", "--json"], &fleet[..]].concat()).has(&project.build_id());
}
