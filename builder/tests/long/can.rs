//! The CAN subsystem under the kernel's own checks, and a kernel without it.

use std::path::PathBuf;
use std::process::Command;

use vehicle_builder::plan::cache::Cache;
use vehicle_builder::support::files;

use crate::built;
use crate::common::can::{KERNEL_TESTS, QUIET_BUS, boot_counting, with_probe};
use crate::common::{Project, Said, checkout, copy_tree, succeed};

/// A tree of its own, since the cache's may hold any test's patches.
fn patched_kernel(project: &Project) -> PathBuf {
    let lock: toml::Table = project.read("vehicle-builder.lock").parse().unwrap();
    let sha256 = lock["sources"]["linux-6.12"]["sha256"].as_str().unwrap();
    let (archive, tree) = (Cache::open().unwrap().download(sha256), project.path("linux"));
    files::create_folder(&tree).unwrap();
    duct::cmd!("tar", "--strip-components=1", "-xf", archive).dir(&tree).run().unwrap();
    copy_tree(&checkout().join("kernel/src"), &tree);
    let patches = checkout().join("kernel/patches");
    for name in files::list(&patches).unwrap() {
        duct::cmd!("patch", "-sp1", "-i", patches.join(name)).dir(&tree).run().unwrap();
    }
    tree
}

#[test]
fn every_card_compiles_and_lockdep_slab_debugging_and_kmemleak_find_nothing() {
    let project = with_probe(&format!(
        "{QUIET_BUS}[kernel]\nrecipe = 'checked'\nfragments = ['debug', 'sja1000-isa', 'pcan-pci', 'i82527-isa']"
    ));
    // The name gives it a work folder of its own, and so leaves the usual kernel's objects alone.
    project.write("recipes/checked/recipe.toml", "extends = 'linux-6.12'");
    let mut aboard = boot_counting(&project, false, 256);
    aboard.sh("dmesg").has("Lock dependency validator").has("sja1000_isa").has("cc770_isa");
    aboard.sh("ls /sys/bus/pci/drivers /sys/bus/isa/drivers").has("peak_pci").has("tscan1");
    for test in KERNEL_TESTS.into_iter().chain(["fuzz 20000", "fuzz 20001", "messages"]) {
        let answer =
            aboard.guest.run(&format!("canprobe {test}"), std::time::Duration::from_secs(900));
        assert!(answer.is_ok_and(|it| it.status == 0), "{test}\n{}", aboard.guest.log());
    }
    let leaks = aboard.sh("mount -t debugfs none /sys/kernel/debug; cd /sys/kernel/debug; \
        for n in 1 2 3; do sleep 6; echo scan >kmemleak || exit; done; cat kmemleak");
    leaks.lacks("unreferenced");
    let mut counts =
        aboard.sh("cat /proc/net/protocols /proc/lockdep_stats /proc/sys/kernel/tainted").0;
    counts = counts.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(counts.contains("debug_locks: 1 ") && counts.ends_with(" 0"), "{counts}");
    aboard.sh("cat /proc/net/can/rcvlist_fil").lacks("can1 ").lacks("canloop ");
    Said(aboard.guest.log()).lacks("WARNING").lacks("BUG").lacks("not found for dev");
}

#[test]
fn the_sources_are_clean_under_checkpatch_and_w1() {
    let project = built("");
    let source = patched_kernel(&project);
    let own = checkout().join("kernel/src");
    let checkpatch = |args: &[&str], file: PathBuf| {
        let mut command = Command::new("perl");
        command.arg(source.join("scripts/checkpatch.pl")).args([
            "--no-tree",
            "--strict",
            "--terse",
        ]);
        succeed(command.args(args).arg(file));
    };
    files::list(&own).unwrap().iter().for_each(|name| checkpatch(&["--file"], own.join(name)));
    for name in files::list(&checkout().join("kernel/patches")).unwrap() {
        checkpatch(&["--no-signoff"], checkout().join("kernel/patches").join(name));
    }

    let objects = project.path("objects");
    files::copy(&project.path("out/boat/kernel.config"), &objects.join(".config")).unwrap();
    let mut make = Command::new("make");
    make.arg("-sC").arg(&source).arg(format!("O={}", objects.display()));
    make.args(["-j2", "ARCH=i386", "W=1", "olddefconfig", "net/can/", "drivers/net/can/"]);
    succeed(&mut make).lacks("warning");
    assert!(objects.join("net/can/dsor/udpip.o").exists());
}

#[test]
fn on_a_kernel_without_the_subsystem_the_boat_sails_with_its_own_machine() {
    let project = built("");
    project.write(
        "vehicles/plain.toml",
        "extends = 'delfimx'\nkernel.fragments = ['-dsor']\nchecks.stock.command = '! ls /proc/net/dsor'",
    );
    project.ok(&["build", "plain"]);
    project.ok(&["test", "plain"]).has("ok       mission").has("stock");
}
