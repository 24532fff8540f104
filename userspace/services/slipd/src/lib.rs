//! Keeps the radio's serial port a configured SLIP interface, and logs the link's outages.
//!
//! [`monitor`] and [`throttle`] make the decisions and no system calls. [`link`] and [`journal`]
//! carry them out.

#![cfg_attr(aboard, no_std)]

extern crate alloc;

mod event;
mod journal;
mod link;
mod monitor;
mod throttle;

use core::time::Duration;
use journal::Journal;
use link::{Config, Link};
use monitor::{Action, Monitor, Observation};
use throttle::Throttle;
use vehicle_daemon::{Result, Settings};
use vehicle_sys::time;

/// Takes the program's arguments, and gives its exit status.
pub fn run(args: &[&[u8]]) -> u8 {
    vehicle_daemon::run("slipd", args, serve)
}

fn serve(settings: &Settings) -> Result<()> {
    let config = Config::read(settings)?;
    let mut journal = Journal::new(settings.optional("root").unwrap_or_default(), config.device);
    let (mut monitor, mut throttle) = (Monitor::default(), Throttle::default());
    let mut link: Option<Link> = None;
    loop {
        let observation = match &link {
            Some(link) => link.check(&config),
            None => Link::set_up(&config).map(|new| link = Some(new)).map(|()| Observation::SetUp),
        };
        let now = time::monotonic();
        let now_ms = now.as_secs() * 1000 + u64::from(now.subsec_millis());
        let step = monitor.step(now_ms, observation.unwrap_or_else(Observation::Failed));
        if step.action == Action::SetUpAgain {
            link = None;
        }
        if let Some(entry) = throttle.pass(now_ms, time::now().as_secs() as u32, step.event) {
            journal.write(&entry);
        }
        time::sleep(Duration::from_millis(step.wait_ms.into()));
    }
}
