//! What both the tests and the bench do over the radio.

use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use super::channel::GROUND;
use super::{Air, PACED, Radio, at_sea};
use crate::common::aboard::boat;
use crate::common::console::Console;
use crate::common::{Project, Said, succeed, wait_until};

/// Builds the boat with `/noise`: so many bytes that neither compress nor have been aboard before.
pub fn rebuild_with_noise(project: &Project, manifest: &str, bytes: usize) -> String {
    let mut rng = fastrand::Rng::with_seed(bytes as u64);
    project.write("vehicles/noise", Vec::from_iter((0..bytes).map(|_| rng.u8(..))));
    project.rebuild(&format!("{manifest}files.'/noise'.source = 'noise'"))
}

pub struct Download {
    /// Over the whole of curl's run, its login included.
    pub bytes_per_second: f64,
    /// The console's mean round trips.
    pub idle_ms: f64,
    pub loaded_ms: f64,
    /// The median number of the download's frames between a command and its status.
    pub frames_waited: usize,
    pub compressed_share: f64,
    pub overflowed_bytes: usize,
}

/// Downloads a file beside a console, once that has had `idle_trips` round trips.
pub fn download(settings: &[&str], bytes: usize, idle_trips: usize) -> Download {
    let project = boat("");
    rebuild_with_noise(&project, &at_sea(0, settings), bytes);
    let radio = Radio::connect(&[&project], settings, Air::USUAL);
    let console = Console::connect(&radio.boats[0]);
    let take_mean_ms = |least| {
        let count = || console.state.lock().unwrap().round_trips.len();
        wait_until("the console has been answered", || count() >= least);
        let trips = std::mem::take(&mut console.state.lock().unwrap().round_trips);
        trips.iter().sum::<Duration>().as_secs_f64() * 1000.0 / trips.len() as f64
    };
    take_mean_ms(2);
    let idle_ms = take_mean_ms(idle_trips);

    radio.channel.state().frames.clear();
    let began = Instant::now();
    let mut curl = radio.boats[0].curl("/noise");
    succeed(curl.args(["--max-time", "900", "-o"]).arg(project.path("copy")));
    let bytes_per_second = bytes as f64 / began.elapsed().as_secs_f64();
    let loaded_ms = take_mean_ms(1);
    let [copy, original] = ["copy", "vehicles/noise"].map(|name| project.path(name));
    assert!(std::fs::read(copy).unwrap() == std::fs::read(original).unwrap());

    let state = radio.channel.state();
    let (mut waits, mut waiting, mut data, mut compressed) = (Vec::new(), None, 0, 0);
    for frame in &state.frames {
        match (frame.sender, frame.is_udp()) {
            (GROUND, true) => waiting = waiting.or(Some(0)),
            (GROUND, false) => {}
            (_, true) => waits.extend(waiting.take()),
            (_, false) => {
                waiting = waiting.map(|frames| frames + 1);
                data += 1;
                compressed += u32::from(frame.is_compressed());
            }
        }
    }
    waits.sort_unstable();
    Download {
        bytes_per_second,
        idle_ms,
        loaded_ms,
        frames_waited: waits[waits.len() / 2],
        compressed_share: f64::from(compressed) / f64::from(data),
        overflowed_bytes: state.overflowed,
    }
}

pub struct Push {
    pub said: Said,
    pub is_kept: bool,
    pub seconds: f64,
}

/// Pushes 40 kB of new bytes with a tenth of all frames lost, and a minute's outage in the middle.
pub fn push_through_loss_and_an_outage(compress: bool) -> Push {
    const BYTES: usize = 40_000;
    let (project, settings) = (boat(""), [PACED, &format!("compress = {compress}")]);
    project.rebuild(&at_sea(0, &settings));
    let air = Air { loss: 0.1, ..Air::USUAL };
    let radio = Radio::connect(&[&project], &settings, air);
    let build = rebuild_with_noise(&project, &at_sea(0, &settings), BYTES);
    let (mut push, began) = (radio.boats[0].remote(&project, &["push"]), Instant::now());
    let delivered = || -> usize {
        let state = radio.channel.state();
        let frames = state.frames.iter().filter(|frame| frame.sender == GROUND && !frame.is_lost);
        frames.map(|frame| frame.bytes.len()).sum()
    };
    let (output, had_outage) = scope(|scope| {
        let pushing = scope.spawn(|| push.output().unwrap());
        while delivered() < BYTES / 2 && !pushing.is_finished() {
            sleep(Duration::from_millis(50));
        }
        let has_outage = !pushing.is_finished();
        radio.channel.state().air.loss = 1.0;
        sleep(Duration::from_secs(60));
        radio.channel.state().air = air;
        (pushing.join().unwrap(), has_outage)
    });
    let said = Said(String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned());
    let is_kept = output.status.success() && said.0.contains(&format!("runs build {build}"));
    assert!(had_outage || !is_kept, "the push was over before the outage");
    Push { said, is_kept, seconds: began.elapsed().as_secs_f64() }
}
