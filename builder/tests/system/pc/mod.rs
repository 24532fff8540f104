//! The 64-bit PC, with UEFI and GRUB. All but `today` share DelfimX's kernel for it.

mod devices;
mod log_disk;
mod modules;
mod today;

use crate::common::Project;
use crate::common::aboard::Aboard;
use crate::common::boards::{
    assert_smoke_test_passes, assert_updates_are_safe, large_card, on_board,
};

const BOARD: &str = "pc-x86_64";

fn pc(rest: &str) -> Project {
    on_board("delfimx", BOARD, rest)
}

fn move_card_to(project: &Project, bus: &str) {
    project.write(
        &format!("boards/{BOARD}.toml"),
        format!("extends = '{BOARD}'\nqemu.disk = '{bus}'"),
    );
}

/// Starts straight from the kernel, which saves the firmware's seconds, with more of QEMU's arguments.
fn boot_quickly(project: &Project, card: &std::path::Path, args: &[&str]) -> Aboard {
    Aboard::boot_with(project, |machine| {
        machine.disk = Some(card.to_owned());
        let mut command = machine.command("stdio");
        command.args(args);
        command
    })
}

#[test]
fn delfimx_on_a_pc_passes_the_smoke_test_and_sails() {
    assert_smoke_test_passes("delfimx", BOARD).has("ok       CAN").has("ok       mission");
}

#[test]
fn a_pc_keeps_a_good_update_and_outlives_broken_ones() {
    assert_updates_are_safe("delfimx", BOARD, true);
}

#[test]
fn one_card_boots_a_pc_from_any_bus() {
    let project = pc("");
    let card = large_card(&project, 2);
    // OVMF has no driver for an SD controller, so there QEMU loads the kernel.
    for (bus, device, from_disk) in [
        ("nvme", "nvme0n1", true),
        ("ide", "sda", true),
        ("usb", "sda", true),
        ("sdhci", "mmcblk0", false),
    ] {
        move_card_to(&project, bus);
        let mut aboard = Aboard::boot_with(&project, |machine| {
            (machine.disk, machine.from_disk) = (Some(card.clone()), from_disk);
            machine.command("stdio")
        });
        aboard.sh("ls -l /dev/card").has(device);
        aboard
            .sh(&format!("logdisk wait; echo {bus} >>/log/buses; sync; cat /log/buses"))
            .has("nvme");
        if from_disk {
            let status = aboard.settled_status();
            assert_eq!((status.slot.as_str(), status.text("watchdog")), ("a", Some("iTCO_wdt")));
        }
    }
}

#[test]
fn the_card_is_waited_for_and_told_from_another_vehicles_and_from_its_twin() {
    let project = pc("");
    project.write("vehicles/other.toml", "extends = 'hasty'").ok(&["build", "other"]);
    // The firmware passes over an SD card. The kernel finds that a second before a USB disk.
    for (rival, bus, device) in [("other", "usb", "sda"), ("boat", "nvme", "nvme0n1")] {
        move_card_to(&project, bus);
        let (card, rival) = (project.card(), project.path(&format!("out/{rival}/disk.img")));
        std::fs::File::options().write(true).open(&rival).unwrap().set_len(2 << 30).unwrap();
        let mut aboard = Aboard::boot_with(&project, |machine| {
            (machine.disk, machine.from_disk) = (Some(card), true);
            let mut command = machine.command("stdio");
            command.args(["-device", "sdhci-pci", "-device", "sd-card,drive=rival", "-drive"]);
            command.arg(format!("if=none,id=rival,format=raw,file={}", rival.display()));
            command
        });
        aboard.sh("ls -l /dev/card /dev/mmcblk0p1").has(&format!("card -> {device}"));
        assert_eq!(aboard.settled_status().build, project.build_id());
    }
}
