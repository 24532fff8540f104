//! What power cuts and bad sectors leave of a vehicle, and how soon it is back.

use std::time::Instant;

use vehicle_update::layout::{File, Slot};

use crate::common::aboard::{Aboard, built};
use crate::common::bad_sectors::{come_up, layout_of, spoil};
use crate::common::{replay, slow_card, succeed};
use crate::report::{Report, median, seconds};

pub fn replayed_cuts(report: &mut Report) {
    const CUTS: usize = 10_000;
    let project = built("");
    let cuts = replay::cut_power(&project.path("out/boat/disk.img"), 2, CUTS);
    let measured = format!("{} stranded; {} good builds abandoned", cuts.stranded, cuts.abandoned);
    let is_met = cuts.stranded + cuts.abandoned == 0;
    report.row(&format!("{CUTS} power cuts, replayed"), &measured, "0 stranded", is_met);
    for (stage, count) in cuts.by_stage {
        report.note(&format!("During {stage}"), &count.to_string());
    }
}

pub fn bad_sectors(report: &mut Report) {
    let project = built("");
    let card = project.card();
    let started = Instant::now();
    let mut aboard = Aboard::boot(&project, Some(&card));
    aboard.settled_status();
    // A guest that restarts by itself boots up to three times before it answers.
    let patience = 4 * started.elapsed();
    project.rebuild("version = 2");
    succeed(&mut aboard.remote(&project, &["push"]));
    drop(aboard);

    let copy = project.path("spoilt.img");
    for (file, offsets) in [
        (File::Kernel, &[0, 5000, 700_000][..]),
        (File::Initcpio, &[0, 300_000, 800_000]),
        (File::BootConfig, &[0]),
        (File::Record, &[0, 512]),
        (File::TrialConfig, &[0]),
    ] {
        // Each sector holds noise in turn, and then the last cannot be read at all.
        let cases =
            offsets.iter().map(|&at| (at, false)).chain([(offsets[offsets.len() - 1], true)]);
        let outcomes = cases.map(|(at, is_unreadable)| {
            duct::cmd!("cp", "--sparse=always", &card, &copy).run().unwrap();
            spoil(&copy, Slot::B, file, at);
            let sector = (layout_of(&copy).offset(Slot::B, file) + at) / 512;
            let outcome = come_up(&project, &copy, is_unreadable.then_some(sector), patience);
            outcome.map(|(status, cycles)| (status.slot, cycles))
        });
        let outcomes: Vec<_> = outcomes.collect();
        let told = outcomes.iter().map(|outcome| match outcome {
            Some((slot, cycles)) => format!("slot {slot} after {cycles} power cycles"),
            None => "stranded".to_owned(),
        });
        // Nothing reads a kept slot's trial.cfg, so that slot goes on booting.
        let wanted = if matches!(file, File::TrialConfig) { "b" } else { "a" };
        let is_met =
            outcomes.iter().all(|outcome| outcome.as_ref().is_some_and(|(slot, _)| slot == wanted));
        let (what, told) =
            (format!("A bad sector in /b/{}", file.name()), told.collect::<Vec<_>>());
        report.row(&what, &told.join("; "), &format!("slot {wanted} boots"), is_met);
    }
}

pub fn reset(report: &mut Report) {
    const RUNS: usize = 5;
    let project = built("disk.size_mb = 30000");
    let card = project.card();
    let mut cards = [card.with_extension("clean"), card.with_extension("cut")].into_iter();
    let [clean, cut] = [true, false].map(|stops_cleanly| {
        let mut aboard = slow_card::boot(&project, &card);
        aboard.settled_status();
        aboard.sh("logdisk wait; sync");
        if stops_cleanly {
            aboard.guest.type_text("poweroff\n").unwrap();
            aboard.wait_for("reboot: ");
        }
        drop(aboard);
        let kept = cards.next().unwrap();
        duct::cmd!("cp", "--sparse=always", &card, &kept).run().unwrap();
        kept
    });
    let time = |from: &std::path::Path| {
        duct::cmd!("cp", "--sparse=always", from, &card).run().unwrap();
        let mut aboard = None;
        let taken = seconds(|| aboard = Some(slow_card::boot(&project, &card)));
        let is_checking =
            aboard.unwrap().sh("service status autopilot; ls /run").0.contains("logdisk");
        assert_eq!(is_checking, from == cut);
        taken
    };
    let pairs: Vec<_> = (0..RUNS).map(|_| [time(&clean), time(&cut)]).collect();
    let [clean, cut] = [0, 1].map(|kind| median(RUNS, |run| pairs[run][kind]));
    report.ratio(
        "Reset to all services running, after a power cut",
        cut,
        ("after a clean stop", clean),
        1.1,
    );
}
