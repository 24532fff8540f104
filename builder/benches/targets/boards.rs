//! The boards of today that QEMU emulates: boot time, updates, idle builds and power cuts.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread;

use serde_json::json;
use vehicle_builder::manifest::build::Build;
use vehicle_builder::manifest::{self, Vehicle};
use vehicle_builder::plan::cache::Cache;

use crate::common::aboard::Aboard;
use crate::common::boards::{EMULATED, kilobytes_sent, on_board};
use crate::common::monitor::{add_monitor, ask_monitor};
use crate::common::{Project, board_cuts, checkout, succeed};
use crate::report::{Report, median, seconds};

const ARCHIVE: &str = "out/boat/initcpio.gz";

pub fn measure(report: &mut Report) {
    for board in EMULATED {
        let project = on_board("base", board, "");
        let size =
            |name: &str| project.path("out/boat").join(name).metadata().unwrap().len() / 1000;
        let sizes = format!("{} kB and {} kB", size("bzImage"), size("initcpio.gz"));
        report.note(&format!("{board}: kernel and archive"), &sizes);

        // The first boot also grows /log, and copies the slot.
        let card = project.card();
        let mut aboard = Aboard::boot(&project, Some(&card));
        aboard.settled_status();
        project.rebuild("services.ftpd.idle_s = 77");
        let said = succeed(&mut aboard.remote(&project, &["push"]));
        let what = format!("{board}: sent for a changed setting");
        report.at_most(&what, kilobytes_sent(&said.0), 3.0, "kB");
        drop(aboard);

        project.write("bare/sh", project.packed("boat", "/bin/sh"));
        // A slot holds the archive unpacked, and the kernel goes by its content.
        let unpacked = duct::cmd!("gzip", "-dc", project.path(ARCHIVE)).stdout_capture().run();
        project.write(ARCHIVE, unpacked.unwrap().stdout);
        let ready = median(3, |_| instructions_until(&project, &card, ""));
        replace_archive_by_one_line(&project);
        let bare = median(3, |_| instructions_until(&project, &card, " rdinit=/init"));
        let measured =
            format!("{:.0} / {:.0} million = {:.2}", ready / 1e6, bare / 1e6, ready / bare);
        let what = format!("{board}: instructions until ready");
        report.row(&what, &measured, "≤ 1.5 × a one-line init", ready <= 1.5 * bare);
    }
}

/// Counts from the kernel's start to the ready line. No boot loader runs, which would hide the rest.
fn instructions_until(project: &Project, card: &Path, more_cmdline: &str) -> f64 {
    let mut aboard = Aboard::start(project, |machine| {
        machine.disk = Some(card.to_owned());
        machine.counts_instructions = true;
        // While it counts, QEMU lets a processor that spins starve the one that it waits for.
        machine.record.cmdline += &format!(" nosmp{more_cmdline}");
        let mut command = machine.command("stdio");
        add_monitor(project, command.arg("-snapshot"));
        command
    });
    aboard.wait_for("boat ready");
    ask_monitor(project, "query-replay", json!({}))["icount"].as_f64().unwrap()
}

fn replace_archive_by_one_line(project: &Project) {
    project.write("bare/init", "#!/sh\necho boat ready; read line\n");
    let pack = format!("chmod +x sh init; ls | cpio --quiet -o -H newc >../{ARCHIVE}");
    succeed(Command::new("sh").args(["-c", &pack]).current_dir(project.path("bare")));
}

pub fn idle_builds(report: &mut Report) {
    for board in EMULATED {
        let project = on_board("base", board, "");
        let build = || {
            let mut command = Command::new(checkout().join("vehicle-builder"));
            project.isolate(command.current_dir(&project.root).args(["build", "boat"]));
            seconds(|| succeed(&mut command))
        };
        let make = ("the kernel's `make` with nothing to do", idle_make(&project));
        report.ratio(&format!("{board}: nothing changed"), median(21, |_| build()), make, 0.05);
    }
}

/// The seconds that make takes in a copy of the builder's own tree.
fn idle_make(project: &Project) -> f64 {
    let layers = manifest::Project::open(&project.root, &checkout()).unwrap();
    let Vehicle { board, kernel, .. } = Vehicle::load(&layers, "boat", None).unwrap();
    let Build::Kernel(build) = kernel.build else { panic!("it is no kernel") };
    let (tree, copy) = (kernel_tree(project), tempfile::tempdir().unwrap());
    duct::cmd!("cp", "-a", &tree, copy.path()).run().unwrap();
    let mut make = Command::new("make");
    make.current_dir(copy.path().join("source")).env("LOCALVERSION", "");
    make.env("KBUILD_BUILD_TIMESTAMP", "Thu Jan  1 00:00:00 UTC 1970");
    make.args([
        &format!("-j{}", thread::available_parallelism().unwrap()),
        "O=.objects",
        &format!("ARCH={}", board.kernel_arch),
        &format!("CROSS_COMPILE={}", board.toolchain.prefix),
        board.kernel_image.rsplit('/').next().unwrap(),
    ]);
    // Without these the configuration would change, and all be compiled again.
    make.args(build.args).env("LC_ALL", "C");
    succeed(&mut make);
    median(3, |_| seconds(|| succeed(&mut make)))
}

/// Of the cache's kernel trees, the one whose configuration is nearest to the project's.
fn kernel_tree(project: &Project) -> PathBuf {
    let wanted = project.read("out/boat/kernel.config");
    let wanted = BTreeSet::from_iter(wanted.lines());
    let folders = fs::read_dir(Cache::open().unwrap().work_folder().unwrap()).unwrap();
    let trees = folders.map(|folder| folder.unwrap().path().join("tree/source"));
    let likeness = |tree: &PathBuf| {
        let config = fs::read_to_string(tree.join(".objects/.config")).unwrap_or_default();
        config.lines().filter(|line| wanted.contains(line)).count()
    };
    trees.max_by_key(likeness).unwrap()
}

pub fn cut_power(report: &mut Report) {
    const CUTS: usize = 100;
    // Guests spend part of their time waiting, so the boards run side by side.
    let runs = EMULATED.map(|board| thread::spawn(move || board_cuts::cut_power(board, 2, CUTS)));
    for (board, run) in EMULATED.iter().zip(runs) {
        let board_cuts::Tally { old, new, stranded } = run.join().unwrap();
        let measured = format!("{stranded} stranded; {old} booted the old build, {new} the new");
        report.row(
            &format!("{board}: {CUTS} power cuts"),
            &measured,
            "0 stranded",
            old + new == CUTS,
        );
    }
}
