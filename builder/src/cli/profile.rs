//! `profile`

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use serde_json::json;

use super::KeyOptions;
use super::boot::Options;
use super::{Context, print};
use crate::boot::Ports;
use crate::push::Link;
use crate::sail::{Cycle, STAGES, Trip};
use crate::support::{Error, Result};

const CYCLES_PER_SECOND: u32 = 5;
/// The upper ends of the histograms' bins, in microseconds. One more bin takes the rest.
const BINS_US: [u32; 10] = [5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000];

#[derive(clap::Args)]
pub(super) struct Arguments {
    name: String,
    /// Print JSON: cycles, p50_us, p99_us, max_us, stages_us and the histograms
    #[arg(long)]
    json: bool,
    /// The least number of control cycles
    #[arg(long, default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(1..=200_000))]
    cycles: u32,
    /// Download a file over FTP again and again meanwhile
    #[arg(long)]
    download: bool,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    keys: KeyOptions,
}

pub(super) fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    let vehicle = context.vehicle(&arguments.name)?;
    let mut machine = arguments.options.machine(context, &vehicle)?;
    let mut link = None;
    if arguments.download {
        machine.ports = Ports::open(&vehicle)?;
        let &port = machine
            .ports
            .named
            .get("ftp")
            .ok_or_else(|| Error::new("--download needs the FTP server"))?;
        let password = arguments.keys.existing()?[0].ftp_password(&vehicle.name);
        link = Some(Link::new(([127, 0, 0, 1], port).into(), vec![password], Duration::ZERO));
    }
    let (trip, mut guest) = Trip::start(&machine)?;
    guest.wait_until_ready(&vehicle.hostname, arguments.options.timeout())?;

    // The boat pauses between laps, and those cycles do not count.
    let seconds = (arguments.cycles / CYCLES_PER_SECOND) * 21 / 20;
    let is_over = AtomicBool::new(false);
    let (cycles, downloaded) = thread::scope(|scope| {
        let download = scope.spawn(|| link.map_or(0, |link| download(link, &is_over)));
        let cycles = trip.sail(&mut guest, seconds);
        is_over.store(true, Relaxed);
        (cycles, download.join().unwrap_or(0))
    });
    report(&cycles?, downloaded, arguments.json)
}

/// Fetches the shell again and again, and gives the number of bytes.
fn download(mut link: Link, is_over: &AtomicBool) -> usize {
    let mut total = 0;
    while !is_over.load(Relaxed) {
        total += link.read("/bin/sh").map_or(0, |bytes| bytes.len());
        // A guest that is never idle skips no time, and would take hours.
        thread::sleep(Duration::from_millis(30));
    }
    total
}

fn histogram(values: impl Iterator<Item = f64>) -> Vec<usize> {
    let mut counts = vec![0; BINS_US.len() + 1];
    values.for_each(|value| counts[BINS_US.partition_point(|&end| f64::from(end) < value)] += 1);
    counts
}

fn report(cycles: &[Cycle], downloaded: usize, as_json: bool) -> Result<()> {
    let mut sorted: Vec<_> = cycles.iter().map(Cycle::latency_us).collect();
    sorted.sort_by(f64::total_cmp);
    let count = sorted.len();
    if count == 0 {
        return Err(Error::new("the boat's log holds no cycle of the mission"));
    }
    let tenths = |value: f64| (value * 10.0).round() / 10.0;
    let [p50, p99, max] =
        [50, 99, 100].map(|percent| tenths(sorted[(count * percent).div_ceil(100) - 1]));
    let mean = |stage: usize| {
        tenths(cycles.iter().map(|it| it.stages_us[stage]).sum::<f64>() / count as f64)
    };
    let (latencies, logging) =
        (histogram(sorted.iter().copied()), histogram(cycles.iter().map(|it| it.stages_us[4])));
    let rate = tenths(downloaded as f64 / 1000.0 / (count as f64 / f64::from(CYCLES_PER_SECOND)));
    if as_json {
        let stages: serde_json::Value =
            STAGES.iter().enumerate().map(|(index, name)| (*name, mean(index))).collect();
        let document = json!({
            "cycles": count, "p50_us": p50, "p99_us": p99, "max_us": max, "stages_us": stages,
            "bins_us": BINS_US, "histogram": latencies, "log_histogram": logging, "download_kb_s": rate,
        });
        print(&format!("{document}\n"));
        return Ok(());
    }
    print(&format!(
        "{count} cycles, from the last navigation frame's receive stamp to the last propulsion write\n"
    ));
    print(&format!("median {p50} µs, 99% {p99} µs, worst {max} µs\n"));
    if downloaded > 0 {
        print(&format!("FTP carried {rate} kB in each of the guest's seconds\n"));
    }
    print("\nstage        mean µs\n");
    STAGES
        .iter()
        .enumerate()
        .for_each(|(index, name)| print(&format!("{name:10} {:9.1}\n", mean(index))));
    print("\nup to µs   cycles  logging\n");
    for (index, (latency, log)) in latencies.iter().zip(&logging).enumerate() {
        let end = BINS_US.get(index).map_or("more".to_owned(), u32::to_string);
        print(&format!("{end:>8} {latency:8} {log:8}\n"));
    }
    Ok(())
}
