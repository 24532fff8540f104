//! What a manifest says of the hardware on today's boards, checked without building.

use crate::common::{Project, Said};

const BOARDS: [&str; 4] = ["pc-x86_64", "nanopi-neo", "raspberry-pi", "beaglebone-black"];

fn check(parent: &str, board: &str, rest: &str, status: i32) -> Said {
    let project = Project::empty();
    project.write("vehicles/boat.toml", format!("extends = '{parent}'\nboard = '{board}'\n{rest}"));
    crate::common::expect_status(project.command(&["check", "boat"]).output().unwrap(), status)
}

#[test]
fn a_parent_and_a_board_are_a_whole_vehicle() {
    for board in BOARDS {
        for parent in ["base", "delfimx"] {
            check(parent, board, "", 0).lacks("warning");
        }
    }
}

#[test]
fn mistakes_are_named_at_their_line() {
    for (board, rest, words) in [
        ("raspberry-pi", "kernel.overlays.mcp2551 = true", "did you mean `mcp2515`"),
        ("raspberry-pi", "kernel.overlays.mcp2515.crystal = 1", "has no parameter `crystal`"),
        ("raspberry-pi", "kernel.overlays.own.source = 'none.dts'", "none.dts"),
        ("pc-x86_64", "kernel.overlays.i2c = true", "has no device tree"),
        ("pc-x86_64", "kernel.modules = ['dummy']", "no module named `dummy` is built"),
        ("pm6100", "packages.example-module = true", "CONFIG_MODULES is off"),
        ("pc-x86_64", "firmware.dash = ['a.bin']", "holds no firmware"),
        ("pc-x86_64", "firmware.firmware-realtek = ['../a']", "../a"),
        ("pc-x86_64", "serial.gps = {}", "needs a `serial_number` or a `port`"),
        ("pc-x86_64", "serial.gps.port = 'left'", "such as \"1-1.2\""),
        ("pc-x86_64", "serial.ttyS0.port = '1-1'", "may be another device's name"),
        ("pm6100", "serial.gps.port = '1-1'", "any board but 32-bit x86"),
        ("pm6100", "log.label = 'survey'", "needs a board with `disk.table`"),
        ("pc-x86_64", "log.label = 'two words'", "with no space"),
        ("pc-x86_64", "log = { label = 'survey', enabled = false }", "has no /log"),
        ("pc-x86_64", "disk.size_mb = 1000", "size_mb"),
    ] {
        check("base", board, rest, 1).has(words).has("boat.toml:3:");
    }
}

#[test]
fn names_and_buses_that_would_mislead_are_warned_of() {
    for (rest, words) in [
        ("services.nmead.device = '/dev/gsp'\nserial.gps.port = '1-1'", "did you mean /dev/gps?"),
        ("services.nmead.device = '/dev/ttyAMA0'", "which is the console"),
        ("serial = { gps.port = '1-1', radio.port = '1-1' }", "are the same port"),
        ("can.buses.can1.bitrate = 250000", "can0 and can1 may swap"),
    ] {
        check("delfimx", "raspberry-pi", rest, 0).has("warning").has(words).has("boat.toml:3:");
    }
    let sound = "services.nmead.device = '/dev/gps'\nserial.gps.port = '1-1'";
    check("delfimx", "raspberry-pi", sound, 0).lacks("warning");
}

#[test]
fn a_new_vehicle_gets_the_board_that_is_asked_for_or_else_the_one_that_it_always_got() {
    let project = Project::empty();
    project.ok(&["new", "old", "--extends", "base"]);
    Said(project.read("vehicles/old.toml")).has("board = \"pm6100\"");
    project.ok(&["new", "pi", "--extends", "delfimx", "--board", "raspberry-pi"]);
    Said(project.read("vehicles/pi.toml")).has("board = \"raspberry-pi\"");
    project
        .fails(&["new", "odd", "--extends", "base", "--board", "rasberry-pi"])
        .has("raspberry-pi");
    assert!(!project.path("vehicles/odd.toml").exists());
}
