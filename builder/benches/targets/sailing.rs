//! The autopilot's timing in QEMU.

use serde_json::Value;

use crate::common::Project;
use crate::common::aboard::{Aboard, boat, built};
use crate::report::Report;

const EVERY_SERVICE: &str = "services.nmead.device = \"/dev/ttyS2\"\n";

fn profile(project: &Project, args: &[&str]) -> Value {
    project.json(&[&["profile", "boat", "--json"], args].concat())
}

fn report_profile(report: &mut Report, when: &str, profile: &Value) {
    let number = |key: &str| profile[key].as_f64().unwrap();
    report.at_most(
        &format!("99% of {} cycles{when}", profile["cycles"]),
        number("p99_us"),
        100.0,
        "µs",
    );
    report.at_most(&format!("The worst{when}"), number("max_us"), 1000.0, "µs");
    report.note(&format!("The stages' means{when}, in µs"), &profile["stages_us"].to_string());
}

pub fn latency(report: &mut Report) {
    let project = built(EVERY_SERVICE);
    let quiet = profile(&project, &[]);
    report_profile(report, "", &quiet);
    let loaded = profile(&project, &["--download"]);
    report_profile(report, &format!(", with FTP at {} kB/s", loaded["download_kb_s"]), &loaded);
}

pub fn baseline(report: &mut Report) {
    let project = boat("");
    let recipe = "source.path = 'src'\nbuild = { kind = 'make', make = [['baseline']] }\ninstall.'/bin/baseline'.from = 'baseline'";
    project
        .write("recipes/baseline/recipe.toml", recipe)
        .write("recipes/baseline/src/baseline.c", include_str!("baseline.c"));
    // For logd the kernel would answer the last frame at once, on the C loop's time.
    project.rebuild(&format!("{EVERY_SERVICE}services.logd = false\npackages.baseline = true"));
    let own = profile(&project, &["--cycles", "2000"]);
    let mut aboard = Aboard::boot_with(&project, |machine| {
        (machine.disk, machine.counts_instructions) = (Some(project.card()), true);
        machine.add_model(&project.root).unwrap();
        machine.command("stdio")
    });
    let said = aboard.sh("service stop autopilot; baseline 2000").0;
    for (what, key) in [("The median", "p50_us"), ("99%", "p99_us")] {
        let base = said.lines().find_map(|line| line.strip_prefix(key)?.trim().parse::<f64>().ok());
        let (own, base) = (own[key].as_f64().unwrap(), base.unwrap());
        let measured = format!("{own:.1} µs / {base:.1} µs = {:.3}", own / base);
        report.row(what, &measured, "≤ 1.1 × a minimal C loop's", own <= 1.1 * base);
    }
}

pub fn logging(report: &mut Report) {
    let project = boat("");
    for (index, method) in ["write", "deflate", "pipe"].into_iter().enumerate() {
        project.rebuild(&format!("services.autopilot.log = {method:?}"));
        let profile = profile(&project, &["--cycles", "3200"]);
        if index == 0 {
            report.note(
                "Cycles whose logging took up to, in µs",
                &format!("{} and more", profile["bins_us"]),
            );
        }
        report.note(
            method,
            &format!("{}, mean {} µs", profile["log_histogram"], profile["stages_us"]["log"]),
        );
    }
}
