//! A CAN controller that the builder knows nothing of.
//!
//! QEMU's card is an SJA1000 all the same, but its driver is told only a rate, as any other's is.

use crate::boat;
use crate::common::Said;

#[test]
fn init_gives_the_driver_a_plain_bitrate_and_the_boat_sails() {
    let project = boat("board = 'own'\ncan.bitrate = 125000");
    project.write("boards/own.toml", "extends = 'pm6100'\ncan.controller = 'generic'");
    project.ok(&["build", "boat"]);
    project.packed_text("boat", "/init").has("ifconfig can0 bitrate 125000").lacks("sja1000");
    // The kernel starts with its own default, which is 500 kbit/s.
    Said(project.read("out/boat/kernel.config")).has("CONFIG_SJA1000_BTR0=0x01\n");
    let said = project.ok(&["test", "boat"]);
    said.has("ok       CAN at 125000 bit/s").has("ok       mission").has(" 0 failed");
}
