//! The boards that CI has no time for.

use std::process::Command;

use vehicle_builder::boot::Guest;

use crate::common::aboard::{Aboard, PATIENCE};
use crate::common::boards::{
    EMULATED, assert_smoke_test_passes, assert_updates_are_safe, large_card, on_board,
    whole_vehicle,
};
use crate::common::{Said, board_cuts, expect_status, succeed};

#[test]
fn base_on_a_pc_passes_the_smoke_test() {
    assert_smoke_test_passes("base", "pc-x86_64");
}

#[test]
fn a_nanopi_passes_the_smoke_test_from_its_boot_rom_on() {
    assert_smoke_test_passes("base", "nanopi-neo");
    assert_smoke_test_passes("delfimx", "nanopi-neo").has("ok       network eth0");
}

#[test]
fn a_nanopi_keeps_a_good_update_and_outlives_broken_ones() {
    assert_updates_are_safe("base", "nanopi-neo", false);
}

#[test]
fn a_nanopi_outlives_power_cuts() {
    let tally = board_cuts::cut_power("nanopi-neo", 1, 4);
    assert_eq!(tally.old + tally.new, 4, "{tally:?}");
}

#[test]
fn a_raspberry_pi_passes_the_smoke_test_and_sails() {
    assert_smoke_test_passes("base", "raspberry-pi");
    assert_smoke_test_passes("delfimx", "raspberry-pi").has("ok       CAN").has("ok       mission");
}

#[test]
fn a_raspberry_pi_keeps_a_good_update_and_outlives_broken_ones() {
    assert_updates_are_safe("base", "raspberry-pi", true);
}

/// QEMU does the firmware's part: it starts the card's U-Boot with the card's device tree.
#[test]
fn a_raspberry_pis_card_boots_on_an_emulated_pi_3() {
    let project = whole_vehicle("base", "raspberry-pi");
    let card = large_card(&project, 4);
    let files = ["u-boot.bin", "pi3.dtb"];
    let mut mcopy = Command::new("mcopy");
    mcopy.current_dir(&project.root).arg("-i").arg(format!("{}@@4M", card.display()));
    succeed(mcopy.args(files.map(|name| format!("::{name}"))).arg("."));
    let mut qemu = Command::new("qemu-system-aarch64");
    qemu.current_dir(&project.root).args(["-M", "raspi3b", "-nodefaults", "-display", "none"]);
    qemu.args(["-kernel", files[0], "-dtb", files[1], "-serial", "stdio", "-drive"]);
    qemu.arg(format!("format=raw,if=sd,file={}", card.display()));
    let mut guest = Guest::start(qemu).unwrap();
    let is_ready = guest.wait_until_ready("boat", 2 * PATIENCE).is_ok();
    assert!(is_ready, "{}", guest.log());
    let command = "cat /sys/firmware/devicetree/base/model; logdisk wait; cat /proc/mounts; \
                   until grep '\"fallback\":' /update/status; do sleep 1; done; ls -l /dev/card";
    let said = Said(guest.run(command, 2 * PATIENCE).unwrap().output);
    said.has("Raspberry Pi 3").has("/log ext4 rw").has("a copy of this build").has("mmcblk");
}

#[test]
fn a_beaglebone_is_built_and_says_why_it_cannot_be_booted() {
    for parent in ["base", "delfimx"] {
        let project = whole_vehicle(parent, "beaglebone-black");
        project.fails(&["test", "boat"]).has("QEMU cannot emulate the board `beaglebone-black`");
        // The boot ROM looks for this table of contents at 128 KiB, and the loader there for U-Boot.
        let mut front = vec![0; 1 << 20];
        let mut card = std::fs::File::open(project.path("out/boat/disk.img")).unwrap();
        std::io::Read::read_exact(&mut card, &mut front).unwrap();
        assert_eq!(&front[(128 << 10) + 20..][..10], b"CHSETTINGS");
        assert_eq!(front[384 << 10..][..4], 0xd00d_feed_u32.to_be_bytes());
    }
}

#[test]
fn c_and_rust_programs_run_on_each_board_and_tell_the_time_past_2038() {
    const YEAR_2040: u64 = 2_214_086_400;
    for board in EMULATED {
        let project = on_board("base", board, "");
        for (name, text) in CLOCKS {
            project.write(&format!("recipes/{name}"), text);
        }
        project.rebuild("packages = { c-clock = true, rust-clock = true }");
        let mut aboard = Aboard::boot(&project, Some(&large_card(&project, 2)));
        aboard
            .sh(&format!("date -s @{YEAR_2040}; logdisk wait; echo >/log/new; date +year=%Y"))
            .has("year=2040");
        for program in ["c-clock", "rust-clock"] {
            let said = aboard.sh(program);
            for key in ["now", "written"] {
                assert!((said.figure(key) - YEAR_2040 as f64).abs() < 600.0, "{board}: {}", said.0);
            }
        }
    }
}

/// Two recipes, whose programs sleep, and then print the time and when /log/new was written.
const CLOCKS: [(&str, &str); 6] = [
    (
        "c-clock/recipe.toml",
        "source.path = 'in'\nbuild.kind = 'make'\ninstall.'/bin/c-clock'.from = 'clock'",
    ),
    ("c-clock/in/Makefile", "clock:\n"),
    (
        "c-clock/in/clock.c",
        r#"#include <stdio.h>
        #include <sys/stat.h>
        #include <time.h>
        int main(void) {
            struct stat file;
            if (nanosleep(&(struct timespec){ .tv_nsec = 1000 }, 0) || stat("/log/new", &file)) return 1;
            printf("now %lld\nwritten %lld\n", (long long)time(0), (long long)file.st_mtime);
        }"#,
    ),
    (
        "rust-clock/recipe.toml",
        "source.path = 'in'\nbuild.kind = 'cargo'\ninstall.'/bin/rust-clock'.from = 'clock'",
    ),
    ("rust-clock/in/Cargo.toml", "[package]\nname = 'clock'\nedition = '2021'\n[workspace]"),
    (
        "rust-clock/in/src/main.rs",
        r#"use std::time::*;
        fn main() {
            std::thread::spawn(|| std::thread::sleep(Duration::from_millis(1))).join().unwrap();
            let seconds = |time: SystemTime| time.duration_since(UNIX_EPOCH).unwrap().as_secs();
            let written = std::fs::metadata("/log/new").unwrap().modified().unwrap();
            println!("now {}\nwritten {}", seconds(SystemTime::now()), seconds(written));
        }"#,
    ),
];

#[test]
fn options_that_are_modules_are_loaded_each_after_those_that_it_needs() {
    let rest = "kernel.modules = ['dummy numdummies=2']\n[kernel.config]\nCONFIG_DUMMY = 'm'\n\
        CONFIG_USB_SERIAL_OPTION = 'm'";
    let project = on_board("base", "nanopi-neo", rest);
    let mut aboard = Aboard::boot(&project, Some(&project.card()));
    let Said(loaded) = aboard.sh("ifconfig dummy1; cat /proc/modules");
    // The newest is listed first.
    let places = ["\noption ", "\nusb_wwan ", "\ndummy "].map(|name| loaded.find(name));
    assert!(places.is_sorted() && places[0].is_some(), "{loaded}");
}

#[test]
fn a_slot_of_512_mb_boots_through_either_loader() {
    for board in ["pc-x86_64", "raspberry-pi"] {
        let project = on_board("base", board, "");
        // Zeros are quick to pack.
        project.write("vehicles/large", [&vec![0; 250 << 20][..], b"the end"].concat());
        project.rebuild(
            "memory_mb = 2048\nfiles.'/first'.source = 'large'\nfiles.'/second'.source = 'large'",
        );
        let mut aboard = Aboard::boot_with(&project, |machine| {
            machine.disk = Some(project.path("out/boat/disk.img"));
            (machine.from_disk, machine.memory_mb) = (true, 2048);
            machine.command("stdio")
        });
        aboard.sh("ls -l /second; cat /proc/cmdline").has("262144007").has("BOOT_SLOT=a");
    }
}

#[test]
fn an_update_that_the_loader_has_no_ram_for_gives_way_to_the_old_build() {
    let project = on_board("base", "pc-x86_64", "");
    let (card, old) = (project.card(), project.build_id());
    project.write("vehicles/large", vec![0; 100 << 20]).rebuild("files.'/large'.source = 'large'");
    let mut aboard = Aboard::boot_with(&project, |machine| {
        (machine.disk, machine.from_disk, machine.memory_mb) = (Some(card), true, 128);
        machine.command("stdio")
    });
    let said = expect_status(aboard.remote(&project, &["push", "--whole"]).output().unwrap(), 1);
    aboard.ready();
    assert!(
        said.0.contains(&format!("runs build {old} in slot a")),
        "{}{}",
        said.0,
        aboard.guest.log()
    );
}
