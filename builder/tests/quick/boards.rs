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

const ANY_CONTROLLER: &str = "extends = 'raspberry-pi'";

fn buses(project: &Project) -> Vec<(String, u32, Option<String>, Option<String>)> {
    let layers = vehicle_manifest::Project::open(&project.root, &crate::checkout()).unwrap();
    let buses = vehicle_manifest::Vehicle::load(&layers, "boat", None).unwrap().can_buses();
    buses
        .into_iter()
        .map(|bus| (bus.interface, bus.bitrate, bus.timing_command, bus.device))
        .collect()
}

#[test]
fn each_bus_has_its_own_rate_and_controller_and_a_child_can_drop_one() {
    let project = on_board(
        "",
        "can.device = 'spi0.0'\ncan.buses.n2k = { bitrate = 250000, device = '1-1.2' }\n\
         can.buses.can1 = { bitrate = 1000000, sample_point_percent = 80 }",
    );
    project.write("boards/own.toml", ANY_CONTROLLER);
    let bus = |name: &str, bitrate: u32, percent: &str, device: Option<&str>| {
        let command = format!("/sbin/ifconfig {name} bitrate {bitrate} sample-point {percent}");
        (name.to_owned(), bitrate, Some(command), device.map(str::to_owned))
    };
    // DelfimX's own timing is in an SJA1000's registers.
    let wanted = [
        bus("can0", 500_000, "75", Some("spi0.0")),
        bus("can1", 1_000_000, "80", None),
        bus("n2k", 250_000, "87.5", Some("1-1.2")),
    ];
    assert_eq!(buses(&project), wanted);

    project.write("vehicles/child.toml", "extends = 'boat'\ncan.buses.can1 = false");
    let shown = &project.json(&["show", "child", "--json"])["can"];
    let n2k =
        serde_json::json!({ "bitrate": 250_000, "sample_point_percent": 87.5, "device": "1-1.2" });
    assert_eq!(shown["buses"], serde_json::json!({ "n2k": n2k }));
    assert_eq!(shown["device"], "spi0.0");
}

#[test]
fn a_second_sja1000_gets_its_registers_from_init() {
    let buses = buses(&on_board("", "can.buses.can1.bitrate = 250000"));
    let commands: Vec<_> = buses.iter().map(|bus| bus.2.as_deref()).collect();
    assert_eq!(commands, [None, Some("/sbin/sja1000config can1 0x01 0x1c")]);
}

#[test]
fn a_service_may_stay_on_a_bus_that_is_not_the_main_one() {
    let project = on_board("", "can.interface = 'can1'\n");
    project.fails(&["check", "boat"]).has("needs can0, and /init brings up can1");
    project.append("vehicles/boat.toml", "can.buses.can0.bitrate = 250000").ok(&["check", "boat"]);
}

#[test]
fn a_buss_mistakes_are_named() {
    for (line, words) in [
        ("can.buses.can0.bitrate = 250000", "can0 is the main bus"),
        ("can.buses.can1.sample_point_percent = 80", "`can.buses.can1` lacks the key `bitrate`"),
        ("can.buses.can1.bitrate = 300000", "cannot be reached from a 16000000 Hz crystal"),
        ("can.buses.can1 = { btr0 = 1, btr1 = 0x14 }", "unknown key `can.buses.can1.btr0`"),
        ("can.buses.a-very-long-name.bitrate = 250000", "at most 15 characters"),
        ("can.device = '/sys/spi0.0'", "one component of a path in sysfs"),
        ("can.device = '1-1'", "`can.device` is not available on 32-bit x86"),
    ] {
        on_board("", line).fails(&["check", "boat"]).has(words).has("boat.toml:3:");
    }
}
