//! `canzlogd` and `logd`. They are one program, so that the image holds their compressor once.

#![cfg_attr(aboard, no_std)]

extern crate alloc;

mod black_box;
mod messages;

use core::time::Duration;

/// How long frames wait in the kernel for the next batch, and how many one batch takes.
const PERIOD: Duration = Duration::from_millis(100);
const BATCH: usize = 2000;

/// Takes the program's arguments, and gives its exit status.
pub fn run(args: &[&[u8]]) -> u8 {
    match args.get(1..).unwrap_or_default() {
        args @ [b"canzlogd", ..] => vehicle_daemon::run("canzlogd", args, black_box::serve),
        args @ [b"logd", ..] => vehicle_daemon::run("logd", args, messages::serve),
        _ => {
            vehicle_daemon::say("usage", b"canlog canzlogd|logd KEY=VALUE...");
            2
        }
    }
}

fn micros(time: Duration) -> i64 {
    time.as_secs() as i64 * 1_000_000 + i64::from(time.subsec_micros())
}
