//! The userspace on a kernel that offers it no more than Linux 2.6.30 or 2.6.32 would.
//!
//! That is today's kernel with none of our patches, no devtmpfs and no vDSO, which answers every
//! newer system call with ENOSYS.

use crate::common::can::QUIET_BUS;
use crate::common::{Said, checkout, succeed};
use crate::{Aboard, boat};

const OLD: &str =
    "kernel = { fragments = ['-dsor'], cmdline = 'quiet vdso=0' }\ncan.bitrate = 250000\n";

#[test]
fn it_passes_the_smoke_test_sails_and_is_updated_with_only_the_old_system_calls() {
    let project = boat(OLD);
    let recipe =
        std::fs::read_to_string(checkout().join("recipes/linux-6.12/recipe.toml")).unwrap();
    let mut recipe: toml::Table = recipe.parse().unwrap();
    recipe["patches"] = vec!["enosys.patch"].into();
    recipe["build"].as_table_mut().unwrap().insert("initial_can_timing".into(), false.into());
    recipe.remove("overlays");
    recipe.remove("parts");
    project.write("recipes/linux-6.12/recipe.toml", recipe.to_string());
    project.write("recipes/linux-6.12/enosys.patch", include_str!("enosys.patch"));
    project.ok(&["build", "boat"]);
    Said(project.read("out/boat/kernel.config")).lacks("DEVTMPFS=y").lacks("DSOR").lacks("BTR0");
    let said = project.ok(&["test", "boat"]);
    said.has("ok       CAN at 250000 bit/s").has("ok       mission").has(" 0 failed");

    let mut aboard = Aboard::boot(&project, Some(&project.card()));
    // musl tries the newer calls first, which shows that they are refused. Nothing else tries any.
    let refused = aboard.sh("dmesg | grep 'refused system call'");
    refused.has("e2fsck: refused");
    let is_c =
        |line: &str| ["e2fsck:", " init:", " sh:", " health:"].iter().any(|it| line.contains(it));
    assert!(refused.0.trim().lines().all(is_c), "{}", refused.0);
    aboard.sh("cat /proc/self/maps").lacks("vdso");
    let build = project.rebuild(&format!("{OLD}version = 2"));
    succeed(&mut aboard.remote(&project, &["push"])).has(&format!("runs build {build} in slot b"));

    // Linux 2.6.30 has no driver for any CAN card. All that needs no bus works even so.
    let busless = OLD.replace("can.bitrate = 250000", "can = false") + QUIET_BUS;
    project.rebuild(&busless);
    let mut aboard = Aboard::boot_with(&project, |machine| {
        (machine.disk, machine.from_disk) = (Some(project.card()), true);
        let with_cards = machine.command("stdio");
        let mut command = std::process::Command::new(with_cards.get_program());
        let args: Vec<_> = with_cards.get_args().collect();
        command.args(&args[..args.iter().position(|&it| it == "can-bus,id=bus").unwrap() - 1]);
        command
    });
    aboard.sh("ifconfig -a").lacks("can0");
    let build = project.rebuild(&format!("{busless}version = 3"));
    succeed(&mut aboard.remote(&project, &["push"])).has(&format!("runs build {build} in slot b"));
}
