//! The CAN subsystem in QEMU, on a clock that counts instructions.

use std::time::Duration;

use crate::common::aboard::{Aboard, boat};
use crate::common::can::{QUIET_BUS, boot_counting, copy_logs, ground, with_probe};
use crate::common::{Said, succeed};
use crate::report::Report;

const FLOOD: f64 = 100_000.0;

fn run(aboard: &mut Aboard, command: &str) -> Said {
    let answer = aboard.guest.run(command, Duration::from_secs(1800)).unwrap();
    assert_eq!(answer.status, 0, "{}", answer.output);
    Said(answer.output)
}

pub fn sockets(report: &mut Report) {
    let project = with_probe(&format!("{QUIET_BUS}kernel.config.CONFIG_CAN_ISOTP = 'y'"));
    let mut aboard = boot_counting(&project, false, 32);
    let said = run(&mut aboard, "canprobe latency 2000");
    for (what, key) in [("The median", "p50_us"), ("99%", "p99_us")] {
        let [own, raw] = ["own", "raw"].map(|it| said.figure(&format!("{it}_{key}")));
        let measured = format!("{own:.1} µs / {raw:.1} µs = {:.3}", own / raw);
        let target = "≤ 48 µs, and ≤ 1.1 × a raw socket's";
        let what = format!("{what} from a write on can1 to user space");
        report.row(&what, &measured, target, own <= 48.0 && own <= 1.1 * raw);
    }

    // The probe fails if a message comes twice, out of order, or not at all with no word of it.
    let told = run(&mut aboard, "canprobe loss 10000").figure("told_10");
    let measured = format!("none twice or out of order; {told} failed, and said so");
    report.row("10,000 messages with 10% of frames lost", &measured, "once and in order", true);
    let said = run(&mut aboard, "canprobe throughput 500");
    for (protocol, loss) in [("dsor", 0), ("isotp", 0), ("dsor", 10), ("isotp", 10)] {
        let figure = |name| said.figure(&format!("{protocol}_{loss}_{name}"));
        let measured = format!("{} came, at {:.2} kB/s", figure("came"), figure("bytes_s") / 1e3);
        report.note(&format!("500 messages of 64 bytes by {protocol}, {loss}% lost"), &measured);
    }
}

pub fn black_box(report: &mut Report) {
    let project = with_probe("");
    let mut aboard = boot_counting(&project, true, 32);
    let percent =
        run(&mut aboard, "set -- $(service status canzlogd); canprobe cpu $4").figure("percent");
    report.row("canzlogd at normal traffic", &format!("{percent:.2}% CPU"), "< 1%", percent < 1.0);

    let said = run(&mut aboard, &format!("canprobe flood {FLOOD}; service stop canzlogd; sync"));
    drop(aboard);
    copy_logs(&project);
    let logged =
        succeed(&mut ground(&project, "can show -L --filter 01234567 log")).0.lines().count();
    let what = format!("Lost of 100,000 frames, {} µs apart", said.figure("apart_us"));
    for (by, came) in [("a socket", said.figure("came")), ("the black box", logged as f64)] {
        report.row(&format!("{what}, by {by}"), &(FLOOD - came).to_string(), "0", came == FLOOD);
    }
}

pub fn critical_path(report: &mut Report) {
    let project = boat("");
    // Were the kernel's DSOR to run for logd alone, the autopilot's own machine would pay for it.
    let [kernel, own] = [true, false].map(|kernel| {
        project
            .rebuild(&format!("services.logd = false\nservices.autopilot.kernel_dsor = {kernel}"));
        project.json(&["profile", "boat", "--json", "--cycles", "2000"])
    });
    report.note("The stages' means with the kernel's, in µs", &kernel["stages_us"].to_string());
    report.note("With its own", &own["stages_us"].to_string());
    for (what, key) in [("The median", "p50_us"), ("99%", "p99_us")] {
        let [kernel, own] = [&kernel, &own].map(|it| it[key].as_f64().unwrap());
        let measured = format!("{kernel:.1} µs / {own:.1} µs = {:.3}", kernel / own);
        report.row(what, &measured, "≤ 1.02 × with its own DSOR machine", kernel <= 1.02 * own);
    }
}
