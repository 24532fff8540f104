//! The shipped images, and what /init does with them.

use std::fs;
use std::os::unix::fs::FileExt;
use std::path::Path;

use crate::common::Said;
use crate::{Aboard, boat, built};

const LOG_OFFSET: u64 = 26 << 20;

#[test]
fn both_boats_build_within_their_sizes_and_pass_in_16_mb() {
    let project = boat("");
    for name in ["delfimx", "delfim"] {
        project.ok(&["build", name]);
        let said = project.ok(&["test", name, "--memory", "16"]);
        said.has("ok       mission").has("ok       disk.img").has("ok       service ftpd");
        said.has("ok       CAN at 500000 bit/s").has("ok       /log").has("ok       network eth0");
        let size =
            |file: &str| fs::metadata(project.path(&format!("out/{name}/{file}"))).unwrap().len();
        assert!(size("bzImage") <= 1_500_000 && size("initcpio.gz") <= 500_000);
        let config = Said(project.read(&format!("out/{name}/kernel.config")));
        for symbol in
            ["PREEMPT_NONE", "HZ_100", "NO_HZ", "HIGH_RES_TIMERS", "SLIP_COMPRESSED", "CAN_TSCAN1"]
        {
            config.has(&format!("\nCONFIG_{symbol}=y\n"));
        }
        config.has("CONFIG_SJA1000_BTR0=0x01\nCONFIG_SJA1000_BTR1=0x14\n");
        assert!(project.packed_text(name, "/init").0.lines().count() <= 32);
    }
    let listing = project.listing("delfimx");
    for folder in ["bin", "boot", "dev", "etc", "lib", "log", "proc", "sbin", "sys"] {
        listing.has(&format!("drwxr-xr-x 2 0 0 0 Jan 1 1970 {folder}\n"));
    }
}

#[test]
fn services_run_at_their_niceness_and_are_started_again() {
    let project = built(
        r#"
        [services.nap]
        command = ["sleep", "1000"]
        nice = -5
        [services.talk]
        command = ["sh", "-c", 'echo "$1" >/tmp/said; exec sleep 2000', "sh", "it's $(reboot)"]
        "#,
    );
    let mut aboard = Aboard::boot(&project, None);
    aboard.sh("cat /tmp/said").has("it's $(reboot)\n");
    aboard.sh("service status talk").has("nice 10");
    aboard.sh("set -- $(service status nap); cat /proc/$4/stat; kill -KILL $4").has(" 15 -5 ");
    aboard.sh(
        "until service status nap | grep -q 'nice -5 restarts 1'; do sleep 0.1; done; service wait",
    );
    // Leaving the shell must not end process 1.
    aboard.guest.type_text("exit\n").unwrap();
    aboard.wait_for("# ");
    aboard.sh("service status");
}

#[test]
fn hard_linked_files_both_have_their_content_aboard() {
    let project = boat("files.\"/opt\" = { source = \"tree\" }");
    project.write("vehicles/tree/one", "anchor\n");
    fs::hard_link(project.path("vehicles/tree/one"), project.path("vehicles/tree/two")).unwrap();
    project.ok(&["build", "boat"]);
    Aboard::boot(&project, None).sh("cat /opt/one /opt/two").has("anchor\nanchor\n");
}

fn is_clean(disk: &Path) -> bool {
    let e2fsck = vehicle_builder::plan::host::find_program("e2fsck").unwrap();
    let partition = format!("{}?offset={LOG_OFFSET}", disk.display());
    duct::cmd!(e2fsck, "-fn", partition).stdout_null().stderr_null().run().is_ok()
}

#[test]
fn the_log_partition_is_repaired_or_done_without() {
    let project = built("");
    let disk = project.card();
    // Dropping the guest cuts its power.
    Aboard::boot(&project, Some(&disk)).sh("echo kept >/log/a; sync; echo lost >/log/b");
    let state = || {
        let mut bytes = [0; 2];
        fs::File::open(&disk).unwrap().read_exact_at(&mut bytes, LOG_OFFSET + 1024 + 58).unwrap();
        u16::from_le_bytes(bytes)
    };
    assert_eq!(state(), 0);

    let mut aboard = Aboard::boot(&project, Some(&disk));
    Said(aboard.guest.log()).has("not cleanly unmounted");
    aboard.sh("cat /log/a; df").has("kept").has("/dev/sda2");
    aboard.guest.type_text("echo more >/log/c; reboot\n").unwrap();
    assert!(aboard.wait_for("boat ready").0.contains("clean, "), "{}", aboard.guest.log());
    aboard.wait_for("# ");
    aboard.guest.type_text("cat /log/c; poweroff\n").unwrap();
    aboard.wait_for("reboot: ").has("more\n");
    drop(aboard);
    assert!(state() == 1 && is_clean(&disk));

    fs::File::options()
        .write(true)
        .open(&disk)
        .unwrap()
        .write_all_at(&vec![0x5a; 40 << 20], LOG_OFFSET)
        .unwrap();
    for disk in [Some(&*disk), None] {
        Said(Aboard::boot(&project, disk).guest.log()).has("warning: going on without /log");
    }
}
