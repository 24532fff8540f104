//! Overlays, and the check of a kernel's drivers against its board's device trees.

use std::fs;

use crate::common::aboard::{Aboard, BOAT};
use crate::common::boards::on_board;
use crate::common::{Project, Said, checkout, succeed, tool};

/// What each board's overlays are applied in, since some of them share pins.
const SETS: [(&str, &[&str]); 3] = [
    (
        "raspberry-pi",
        &[
            "mcp2515 mcp2515-second i2c pca9685 pwm uart2 uart3",
            "mcp2518fd mcp2518fd-second uart5",
            "uart4 console",
        ],
    ),
    ("nanopi-neo", &["mcp2515 i2c pca9685 uart1 uart2", "mcp2518fd"]),
    (
        "beaglebone-black",
        &["mcp2515 pwm dcan0 dcan1 uart4", "mcp2518fd", "i2c pca9685 uart2 uart1 -dcan1"],
    ),
];

fn decompiled(project: &Project) -> Said {
    let trees = fs::read_dir(project.path("out/boat/dtbs")).unwrap();
    let text = trees
        .map(|tree| succeed(tool("dtc").args(["-q", "-I", "dtb"]).arg(tree.unwrap().path())).0);
    Said(text.collect())
}

#[test]
fn every_shipped_overlay_applies_and_has_its_drivers() {
    for (board, sets) in SETS {
        let project = on_board("base", board, "");
        for set in sets {
            let lines = set.split(' ').map(|name| match name.strip_prefix('-') {
                Some(name) => format!("overlays.{name} = false\ndevices.{name} = false\n"),
                None => format!("overlays.{name} = true\n"),
            });
            project.rebuild(&format!("[kernel]\n{}", String::from_iter(lines)));
            let trees = decompiled(&project);
            for chip in ["mcp2515", "pca9685"] {
                assert_eq!(
                    trees.0.contains(&format!(",{chip}")),
                    set.contains(chip),
                    "{board}: {set}"
                );
            }
        }
        for file in fs::read_dir(checkout().join("kernel/overlays").join(board)).unwrap() {
            let name = file.unwrap().file_name().into_string().unwrap();
            let is_tried = |name| sets.join(" ").split(' ').any(|tried| tried == name);
            assert!(name.strip_suffix(".dts").is_none_or(is_tried), "{board}: {name} is in no set");
        }
    }
}

const OVERLAY: &str = "vehicles/own.dts";
const OWN: &str = "kernel.overlays.own = { source = 'own.dts', depth_m = 7 }\n";
const SOURCE: &str = "/dts-v1/;\n/plugin/;\n#ifndef DEPTH_M\n#define DEPTH_M 1\n#endif\n\
    &{/} { sounder { depth = <DEPTH_M>; }; };\n";

#[test]
fn an_own_overlay_updates_with_the_kernel_and_goes_back_with_it() {
    const SHOW: &str = "base64 /sys/firmware/devicetree/base/sounder/depth || echo none";
    let project = on_board("base", "nanopi-neo", "");
    let mut aboard = Aboard::boot(&project, Some(&project.card()));
    project.write(OVERLAY, format!("\u{feff}{}", SOURCE.replace('\n', "\r\n"))).rebuild(OWN);
    succeed(&mut aboard.remote(&project, &["push"]));
    aboard.ready();
    aboard.sh(SHOW).has("AAAABw==");
    succeed(&mut aboard.remote(&project, &["rollback"]));
    aboard.ready();
    aboard.sh(SHOW).has("none");
}

#[test]
fn an_overlay_that_does_not_apply_and_a_missing_driver_are_named_and_change_nothing() {
    let project = on_board("base", "nanopi-neo", "");
    let (manifest, before) = (project.read(BOAT), project.read("out/boat/build.json"));
    let chip = "&i2c0 { status = \"okay\"; #address-cells = <1>; #size-cells = <0>;\n\
        rtc@68 { compatible = \"dallas,ds1307\"; reg = <0x68>; }; };";
    for (source, rest, words) in [
        (
            "&uart22 { status = \"okay\"; };",
            "",
            &["has no label `uart22`", "own.dts:7:", "`uart2`"][..],
        ),
        ("&{/soc/nothing} { a; };", "", &["has no node `/soc/nothing`", "own.dts:7:"]),
        ("&uart2 { status = okay };", "", &["does not compile", "own.dts:7:"]),
        (&chip.replace("okay", "disabled"), "", &["is on a bus that is disabled", "boat.toml:3:"]),
        (chip, "", &["has no driver", "dallas,ds1307"]),
        ("", "kernel.devices.uart3 = 'A port'", &["`uart3` is disabled", "boat.toml:4:"]),
        ("", "kernel.config.CONFIG_SUNXI_WATCHDOG = 'n'", &["`wdt0` (The watchdog) has no driver"]),
    ] {
        project
            .write(OVERLAY, format!("{SOURCE}{source}\n"))
            .write(BOAT, format!("{manifest}{OWN}{rest}"));
        let said = project.fails(&["build", "boat"]);
        words.iter().for_each(|part| _ = said.has(part));
        assert_eq!(project.read("out/boat/build.json"), before);
    }
}
