//! Installs updates, and watches over a new build's first boot.
//!
//! The kernel runs this program before /init, so that a trial has its [`guard`] even if /init
//! hangs. /init then starts it again as a service, the [`installer`].

#![cfg_attr(aboard, no_std, no_main)]

extern crate alloc;

mod boot;
mod config;
mod guard;
mod health;
mod installer;
mod medium;
mod status;
mod upload;

use core::time::Duration;
use vehicle_daemon::say;
use vehicle_sys::{bytes, process, signal, system, time};

const NAME: &str = "updated";

vehicle_sys::entry!(run);

fn run(args: &[&[u8]]) -> u8 {
    if process::id() != 1 {
        return vehicle_daemon::run(NAME, args, |_| installer::serve());
    }
    // If process 1 ends, the kernel panics and restarts, which is how a trial should fail.
    let errno = guard::start().map_or_else(|errno| errno, |()| process::exec(&[b"/init"]));
    say(NAME, &bytes!("cannot start /init: {errno}"));
    1
}

/// Restarts the vehicle, in good order if that works.
fn restart() -> u8 {
    const PATIENCE: Duration = Duration::from_secs(20);
    // This process has to stay for the case that `reboot` is missing, or fails early.
    signal::block(signal::Set::ALL);
    let mut reboot = || {
        signal::reset();
        process::exec(&[b"/sbin/reboot"]);
        1
    };
    if process::fork(&mut reboot).is_ok() {
        time::sleep(PATIENCE);
    }
    system::shut_down(system::Shutdown::Restart);
    1
}
