//! What `check` and `build` say of a vehicle that builds, and would then let its crew down.

use crate::common::{Project, Said};

/// `boat` is DelfimX but for `rest`, which starts on line 2.
fn boat(rest: &str) -> Project {
    let project = Project::empty();
    project.write("vehicles/boat.toml", format!("extends = 'delfimx'\n{rest}\n"));
    project
}

/// Warnings come before the build looks for its first source.
fn build(project: &Project, name: &str) -> Said {
    let said = project.fails(&["build", name, "--offline"]);
    said.has("not in the cache");
    said
}

/// Each manifest gets these words from both commands, pointing at its second line.
#[track_caller]
fn assert_warns(cases: &[(&str, &[&str])]) {
    for (rest, parts) in cases {
        let project = boat(rest);
        let checked = project.ok(&["check", "boat"]);
        checked.has("boat: ok, but for ");
        for said in [checked, build(&project, "boat")] {
            said.has("warning: ").has("--> vehicles/boat.toml:2:");
            parts.iter().for_each(|part| _ = said.has(part));
        }
    }
}

#[test]
fn a_sound_vehicle_gets_no_warning() {
    let built_in = ["check", "delfim", "delfimx", "example-arm64", "example-programs"];
    Project::empty().ok(&built_in).lacks("warning");
    for rest in [
        "kernel.cmdline = 'quiet panic=5 rdinit=/sbin/updated'",
        "services = { ftpd = false, updated = false }\nkernel.cmdline = 'rdinit=/init'",
        "services.ftpd = { root = '/', listen = '192.168.2.11' }\nupdate.require_ground = true",
        "services.nmead.device = '/dev/gps'\nfiles.'/dev/gps'.link = 'ttyUSB0'\nkernel.fragments = ['usb-serial']",
        "services.nmead.device = '/dev/ttyS3'\nservices.slipd = false",
        "services.own.command = 'cat /dev/console /dev/tty$N >/dev/null'",
    ] {
        boat(rest).ok(&["check", "boat"]).lacks("warning");
    }
}

#[test]
fn words_that_defeat_the_guard_or_the_restart_are_named() {
    assert_warns(&[
        ("kernel.cmdline = 'quiet rdinit=/init'", &["`rdinit=/init`", "replaces /sbin/updated"]),
        (
            "kernel.cmdline = 'panic=0 -- single'",
            &["`panic=0`", "hanging", "`--`", "neither guarded"],
        ),
        ("kernel.cmdline = 'BOOT_SLOT=b init=/bin/sh'", &["`BOOT_SLOT=b`", "`init=/bin/sh`"]),
        ("kernel.config.CONFIG_CMDLINE = 'quiet --'", &["`--`"]),
        ("kernel.config.CONFIG_CMDLINE_OVERRIDE = 'y'", &["discards the kernel's command line"]),
    ]);
    let project = boat("");
    project.write("boards/pm6100.toml", "extends = 'pm6100'\nkernel.cmdline = 'panic=0'");
    project.ok(&["check", "boat"]).has("`panic=0`").has("--> boards/pm6100.toml:2:");
}

#[test]
fn a_vehicle_that_can_take_or_keep_no_update_is_named() {
    assert_warns(&[
        ("services.ftpd = false", &["updated is on, but ftpd is off", "can take none"]),
        (
            "update.require_ground = true\nservices.ftpd.enabled = false",
            &["can be kept", "ftpd is off"],
        ),
        (
            "update.require_ground = true\nservices.slipd = false\nnetwork.eth0 = false",
            &["can be kept", "has no network"],
        ),
        ("services.ftpd.root = '/log'", &["`services.ftpd.root` is \"/log\"", "can take none"]),
        ("services.ftpd.listen = '127.0.0.1'", &["none of the vehicle's addresses"]),
        (
            "update.service = 'own'\nservices.updated = false",
            &["no service `own`", "takes no update"],
        ),
        ("disk.device = '/dev/hda'", &["updating uses /dev/hda, which is no device"]),
    ]);
}

#[test]
fn a_device_with_no_node_no_driver_or_no_interrupt_of_its_own_is_named() {
    assert_warns(&[
        (
            "services.nmead.device = '/dev/ttyUSB0'",
            &["needs CONFIG_USB_SERIAL", "add `usb-serial`"],
        ),
        ("services.slipd.device = '/dev/ttyusb1'", &["is no device", "did you mean /dev/ttyUSB1?"]),
        (
            "services.nmead.device = '/dev/gps'\nfiles.'/dev/gps'.link = 'ttyACM0'",
            &["nmead uses /dev/gps, whose driver needs CONFIG_USB_ACM"],
        ),
        (
            "services.nmead.device = '/dev/ttyS4'\nfiles.'/dev/ttyS4'.device = 'c 4:68'",
            &["CONFIG_SERIAL_8250_NR_UARTS", "[kernel.config]"],
        ),
        (
            "services.own = { command = 'true', needs.devices = ['/dev/ttyACM0'] }",
            &["CONFIG_USB_ACM"],
        ),
        ("services.own.command = 'cat </dev/i2c-0'", &["own uses /dev/i2c-0, which is no device"]),
        ("services.nmead.device = '/dev/ttyS2'", &["shares IRQ 4 with /dev/ttyS0", "the console"]),
    ]);
    for (rest, words) in [
        ("kernel.fragments = ['-slip']", "slipd needs CONFIG_SLIP"),
        ("kernel.fragments = ['-watchdog']", "nothing restarts the vehicle"),
        ("kernel.config.CONFIG_SERIAL_8250 = 'n'", "vehicles/boat.toml:2 sets it to n"),
        ("services.nmead.device = '/dev/ttyS3'", "shares IRQ 3"),
    ] {
        boat(rest).ok(&["check", "boat"]).has(words);
    }
}

#[test]
fn a_module_is_refused_unless_the_kernel_takes_modules() {
    let said = boat("kernel.config.CONFIG_PACKET = 'm'").fails(&["check", "boat"]);
    said.has("CONFIG_PACKET=m").has("CONFIG_MODULES is off").has("--> vehicles/boat.toml:2:");
    let both = "kernel.config = { CONFIG_MODULES = 'y', CONFIG_PACKET = 'm' }";
    boat(both).ok(&["check", "boat"]).lacks("warning");
}

#[test]
fn build_warns_of_rsh_until_a_manifest_of_the_users_decides_on_it() {
    const WARNING: &str = "rsh gives root, with no password";
    let project = boat("services.rshd.max_clients = 2");
    project.ok(&["check", "boat"]).lacks("rsh");
    let said = project.fails(&["build", "boat", "delfim", "--offline"]);
    said.has("warning: boat: rsh").has("warning: delfim: rsh").has("192.168.2.1");
    said.has("set `services.rshd.allow` in vehicles/boat.toml, or `services.rshd = false`");
    assert_eq!(said.0.matches(WARNING).count(), 2);

    for rest in ["services.rshd = false", "services.rshd.allow = ['192.168.1.1', '192.168.2.1']"] {
        let project = boat(rest);
        project.write("vehicles/child.toml", "extends = 'boat'");
        ["boat", "child"].iter().for_each(|name| _ = build(&project, name).lacks(WARNING));
    }
}

#[test]
fn a_link_that_would_not_work_is_named() {
    assert_warns(&[
        (
            "network = { eth0.address = '10.1.1.2/24', eth1.address = '10.1.1.2/24' }",
            &["eth0 and eth1 both have the address 10.1.1.2"],
        ),
        ("network.wlan0.address = '10.1.1.2/24'", &["wlan0 joins no wireless network"]),
    ]);
}
