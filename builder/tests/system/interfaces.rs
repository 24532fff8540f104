//! An Ethernet chip that needs microcode, and interfaces that do not come up.

use serde_json::json;

use crate::common::expect_status;
use crate::common::monitor::{add_monitor, ask_monitor};
use crate::{Aboard, boat};

#[test]
fn an_82551_gets_its_microcode_and_a_build_with_a_dead_interface_is_not_kept() {
    let project = boat("");
    project.write("boards/pm6100.toml", "extends = 'pm6100'\nqemu.ethernet = 'i82551'");
    let (old, card) = (project.rebuild(""), project.card());
    let mut aboard = Aboard::boot_with(&project, |machine| {
        (machine.disk, machine.from_disk) = (Some(card), true);
        let mut command = machine.command("stdio");
        add_monitor(&project, &mut command);
        command
    });
    aboard.sh("ping -c 1 -W 30 192.168.1.1");

    // An unplugged cable is no fault of the build's.
    let plug = |is_in| ask_monitor(&project, "set_link", json!({ "name": "net0", "up": is_in }));
    plug(false);
    aboard.sh("/etc/health");
    plug(true);
    aboard.sh("service stop autopilot; ifconfig can0 down; ! /etc/health").has("can0 is not up");

    project.rebuild("packages.e100-microcode = false\nupdate.deadline_s = 15");
    expect_status(aboard.remote(&project, &["push"]).output().unwrap(), 1)
        .has("(last: eth0 is not up)")
        .has(&format!("runs build {old} in slot a"));
    aboard.wait_for("e100/d102e_ucode.bin");
    aboard.wait_for("ifconfig: eth0: ");
}
