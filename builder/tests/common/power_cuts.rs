//! Kills QEMU at seeded moments of an update, again and again on one card.

use std::process::Stdio;
use std::thread::sleep;
use std::time::Instant;

use super::aboard::{Aboard, PATIENCE, built};

#[derive(Debug, Default)]
pub struct Tally {
    pub old: usize,
    pub new: usize,
    pub stranded: usize,
}

pub fn cut_power(seed: u64, cuts: usize) -> Tally {
    let project = built("");
    let card = project.card();
    let first = (project.build_id(), project.keep_update("first.update"));
    let second = (
        project.rebuild("files.\"/etc/motd\" = { text = \"second\" }"),
        project.keep_update("second.update"),
    );
    let (mut rng, mut tally) = (fastrand::Rng::with_seed(seed), Tally::default());

    // One whole update tells how long its phases take on this host.
    let mut aboard = Aboard::boot(&project, Some(&card));
    let started = Instant::now();
    aboard.upload(&second.1).has("226 Installed");
    let until_installed = started.elapsed();
    aboard.ready();
    let mut running = aboard.settled_status().build;
    let until_kept = started.elapsed();

    for cut in 0..cuts {
        let (wanted, file) = if running == first.0 { &second } else { &first };
        let mut curl =
            aboard.curl("/update/").arg("-T").arg(file).stderr(Stdio::null()).spawn().unwrap();
        // The slot is written in a small part of the whole time, which gets every other cut.
        let span = if cut % 2 == 0 { until_installed } else { until_kept };
        sleep(span.mul_f64(1.1 * rng.f64()));
        drop(aboard);
        let _ = curl.kill();
        curl.wait().unwrap();

        aboard = Aboard::start(&project, |machine| {
            (machine.disk, machine.from_disk) = (Some(card.clone()), true);
            machine.command("stdio")
        });
        if aboard.guest.wait_until_ready("boat", PATIENCE).is_err() {
            eprintln!("stranded by cut {cut} of seed {seed}:\n{}", aboard.guest.log());
            tally.stranded += 1;
            break;
        }
        let found = aboard.settled_status().build;
        assert!(found == running || found == *wanted, "build {found} runs");
        *(if found == running { &mut tally.old } else { &mut tally.new }) += 1;
        running = found;
    }
    if tally.stranded == 0 {
        // A card that boots but takes no more updates would be stranded too.
        aboard.upload(&first.1).has("226 Installed");
    }
    tally
}
