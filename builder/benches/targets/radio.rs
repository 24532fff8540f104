//! A download, the console and a push, over a radio that carries 7 kB/s, against a Linux peer.

use crate::common::radio::trials::{download, push_through_loss_and_an_outage};
use crate::common::radio::{Air, PACED};
use crate::report::Report;

pub fn measure(report: &mut Report) {
    let paced = download(&[PACED], 300_000, 15);
    let share = 100.0 * paced.bytes_per_second / f64::from(Air::USUAL.bytes_per_second);
    let rate = format!("{:.2} kB/s = {share:.1}%", paced.bytes_per_second / 1000.0);
    report.row("A paced download", &rate, "≥ 85% of the air rate", share >= 85.0);
    let (loaded, idle) = (paced.loaded_ms, paced.idle_ms);
    let trips = format!("{loaded:.1} ms / {idle:.1} ms = {:.2}", loaded / idle);
    report.row("The console's round trip meanwhile", &trips, "≤ 2.5 × idle", loaded <= 2.5 * idle);
    report.at_most("What the radios dropped", paced.overflowed_bytes as f64, 0.0, "bytes");

    for (what, settings) in [
        ("Without compression", &["air_rate = 5700", "compress = false"][..]),
        ("Without pacing", &[]),
    ] {
        let other = download(settings, 100_000, 5);
        let (rate, trip) = (other.bytes_per_second / 1000.0, other.loaded_ms);
        let dropped = other.overflowed_bytes;
        report.note(what, &format!("{rate:.2} kB/s, {trip:.0} ms, {dropped} bytes dropped"));
    }

    for (compress, how) in [(true, "with"), (false, "without")] {
        let push = push_through_loss_and_an_outage(compress);
        let what = format!("A push of 40 kB through 10% loss and a 60 s outage, {how} compression");
        let outcome = if push.is_kept { "kept" } else { "failed" };
        report.row(&what, &format!("{outcome} after {:.0} s", push.seconds), "kept", push.is_kept);
    }
}
