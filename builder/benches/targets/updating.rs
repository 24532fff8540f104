//! The bytes that `push` sends, and what power cuts do to an update.

use std::thread;

use vehicle_builder::support::files;

use crate::common::aboard::{Aboard, built};
use crate::common::boards::kilobytes_sent;
use crate::common::{checkout, copy_tree, power_cuts, succeed};
use crate::report::Report;

const CUTS: usize = 200;

pub fn measure(report: &mut Report) {
    let project = built("");
    let aboard = Aboard::boot(&project, Some(&project.card()));
    let push = || {
        let said = succeed(&mut aboard.remote(&project, &["push"])).0;
        (kilobytes_sent(&said), said.contains("kernel unchanged"))
    };
    project.rebuild("services.ftpd.idle_s = 77");
    let (setting, same_kernel) = push();
    report.at_most("Sent for a changed setting", setting, 3.0, "kB");
    report.row(
        "Sent of a kernel that is the same",
        if same_kernel { "nothing" } else { "some" },
        "nothing",
        same_kernel,
    );

    // The new line makes the code longer, so all that follows it moves.
    let source = project.path("source");
    copy_tree(&checkout().join("userspace"), &source.join("userspace"));
    for file in ["Cargo.toml", "Cargo.lock"] {
        files::copy(&checkout().join(file), &source.join(file)).unwrap();
    }
    let line = "fn run(args: Args) -> u8 {\n";
    project.edit(
        "source/userspace/services/utils/src/lib.rs",
        line,
        &format!(
            "{line}if args.len() == 99 {{ vehicle_sys::println!(\"{{}}\", args[7].len()); }}\n"
        ),
    );
    project.ok(&["build", "boat", &format!("--source=userspace={}", source.display())]);
    let (code, _) = push();
    let archive = project.path("out/boat/initcpio.gz").metadata().unwrap().len() as f64 / 1000.0;
    let measured = format!("{code:.1} kB / {archive:.1} kB = {:.3}", code / archive);
    report.row(
        "Sent for a one-line change in Rust",
        &measured,
        "≤ 0.1 × initcpio.gz",
        code <= 0.1 * archive,
    );

    project.rebuild("version = 2");
    let whole = aboard.remote(&project, &["push", "--whole"]).output().unwrap().status.success();
    report.row(
        "A whole update in 32 MB of RAM",
        if whole { "installs" } else { "fails" },
        "installs",
        whole,
    );
}

pub fn cut_power(report: &mut Report) {
    // Guests spend much of their time waiting, so several run side by side.
    const CARDS: usize = 4;
    let start = |seed| thread::spawn(move || power_cuts::cut_power(seed as u64, CUTS / CARDS));
    let runs: Vec<_> = (0..CARDS).map(start).collect();
    let tallies: Vec<_> = runs.into_iter().map(|run| run.join().unwrap()).collect();
    let sum = |count: fn(&power_cuts::Tally) -> usize| tallies.iter().map(count).sum::<usize>();
    let (old, new) = (sum(|tally| tally.old), sum(|tally| tally.new));
    let stranded = sum(|tally| tally.stranded);
    let measured = format!("{stranded} stranded; {old} booted the old build, {new} the new");
    report.row(&format!("{CUTS} power cuts"), &measured, "0 stranded", old + new == CUTS);
    let (in_slot, in_switch) = (sum(|tally| tally.in_slot), sum(|tally| tally.in_switch));
    let measured = format!("{in_slot} in the slot, {in_switch} in the switch to it");
    report.row("Cuts amid an update's writes", &measured, "all", in_slot + in_switch == CUTS);
}
