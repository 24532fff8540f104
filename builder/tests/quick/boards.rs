//! What a board says of its CAN controller, its architecture and its emulator.

use crate::common::{Project, Said};
use crate::{BUILD, TOY, toy};

fn on_board(board: &str, vehicle: &str) -> Project {
    let project = Project::empty();
    project.write("boards/own.toml", format!("extends = 'pm6100'\n{board}"));
    project.write("vehicles/boat.toml", format!("extends = 'delfimx'\nboard = 'own'\n{vehicle}"));
    project
}

#[test]
fn another_can_controller_gets_a_plain_bitrate_and_no_sja1000_symbols() {
    // No SJA1000 with this crystal could give 300 kbit/s. DelfimX's own timing is in registers.
    for (given, bitrate, percent) in [("can.bitrate = 300000", 300_000, 87.5), ("", 500_000, 75.0)]
    {
        let project = on_board("can = { controller = 'mcp2515', crystal_hz = 8_000_000 }", given);
        let shown = project.json(&["show", "boat", "--json"]);
        let wanted = serde_json::json!({
            "interface": "can0", "bitrate": bitrate, "sample_point_percent": percent, "in_kernel": false,
        });
        assert_eq!(shown["can"], wanted);
        Said(shown["kernel_settings"].to_string()).lacks("BTR");
    }
}

#[test]
fn the_command_for_a_controllers_timing_comes_from_a_recipe() {
    let project = toy();
    project.append("boards/bare.toml", "[can]\ncontroller = 'MCP2515'\n");
    project.append(
        TOY,
        "can.bitrate = 125000\nfiles.'/etc/can' = { text = '{{ can_timing_command }}', template = true }\n",
    );
    project.fails(&["check", "toy"]).has("no package can set the bitrate").has("toy.toml:3");
    let recipe = "recipes/hello/recipe.toml";
    for (name, set, wanted) in [
        ("any", "set {interface} {bitrate} {sample_point_percent}", "set can0 125000 87.5"),
        ("mcp2515", "own {bitrate}", "own 125000"),
    ] {
        project.append(recipe, &format!("[can_timing.{name}]\nset = '{set}'\nshow = ''\n"));
        project.ok(BUILD);
        assert_eq!(project.packed_text("toy", "/etc/can").0, wanted);
    }
}

#[test]
fn a_boards_mistakes_are_named() {
    let whole = std::fs::read_to_string(crate::checkout().join("boards/pm6100.toml")).unwrap();
    for (old, new, words) in [
        ("crystal_hz = 16_000_000", "", "`can` lacks the key `crystal_hz`"),
        (
            "controller = \"sja1000\"\ncrystal_hz = 16_000_000",
            "",
            "give the board a `can.controller`",
        ),
        ("arch = \"x86\"", "arch = \"mips\"", "the choices are: x86, arm64"),
        ("arch = \"x86\"", "arch = \"arm64\"", "only x86 programs are checked"),
        (&whole[whole.find("[qemu]").unwrap()..], "", "say `qemu = false`"),
    ] {
        let project = on_board("", "");
        project.write("boards/own.toml", &whole).edit("boards/own.toml", old, new);
        project.fails(&["check", "boat"]).has(words);
    }
}

#[test]
fn a_board_that_nothing_emulates_is_built_and_says_why_it_cannot_boot() {
    let project = toy();
    project.ok(&["doctor", "toy"]).has("qemu-system");
    project.edit("boards/bare.toml", "disk = false", "disk = false\nqemu = false");
    project.ok(&["doctor", "toy"]).lacks("qemu-system");
    project.ok(BUILD);
    for command in ["boot", "test", "profile"] {
        let said = project.fails(&[command, "toy"]);
        said.has("QEMU cannot emulate the board `bare`").has("--> boards/bare.toml:3:");
    }
}

#[test]
fn a_boards_can_drivers_bring_the_core_that_they_depend_on() {
    for board in ["pm6100", "virt-arm64"] {
        let project = Project::empty();
        project.write("vehicles/boat.toml", format!("extends = 'base'\nboard = '{board}'"));
        project.ok(&["check", "boat"]).lacks("warning");
        let settings = &project.json(&["show", "boat", "--json"])["kernel_settings"];
        for name in ["CAN_SJA1000", "CAN_NETLINK", "CAN_DEV", "CAN"] {
            assert_eq!(settings[format!("CONFIG_{name}")]["value"], "y", "{name} on {board}");
        }
    }
}
