//! Installs updates, and watches over the vehicle.
//!
//! The kernel runs this program before /init, so that the [`guard`] is there even if /init hangs.
//! /init then starts it again as a service, the [`installer`].

#![cfg_attr(aboard, no_std)]

extern crate alloc;

mod boot;
mod chooser;
mod config;
mod format_log;
mod guard;
mod health;
mod installer;
mod medium;
mod restart;
mod secrets;
mod slots;
mod status;
mod trial;
mod upload;
mod watchdog;

use vehicle_daemon::{hot_plug, say, system_log};
use vehicle_sys::{bytes, process};

const NAME: &str = "updated";

/// Takes the program's arguments, and gives its exit status.
pub fn run(args: &[&[u8]]) -> u8 {
    if process::id() != 1 {
        return vehicle_daemon::run(NAME, args, |_| installer::serve());
    }
    if hot_plug::IS_BUILT && config::card_must_be_found() {
        vehicle_devices::prepare(NAME);
    }
    chooser::run(args);
    // If process 1 ends, the kernel panics and restarts, which is how a trial should fail.
    let started = guard::start(args.first().copied().unwrap_or_default());
    secrets::unseal();
    let errno = started.map_or_else(|errno| errno, |()| process::exec(&[b"/init"]));
    say(NAME, &bytes!("cannot start /init: {errno}"));
    1
}

/// Says something on the console and in the system log, as the guard has no supervisor to do so.
fn tell(parts: &[&[u8]]) {
    let line = vehicle_sys::io::join(parts);
    say(NAME, &line);
    system_log::note(NAME, &line);
}
