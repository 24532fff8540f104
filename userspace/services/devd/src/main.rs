//! Names devices and brings interfaces up as they are plugged in.
//!
//! An event only says that it is time to look. Each pass compares /sys with what should be, so an
//! event that is lost, or comes twice, does no harm. /init runs the first pass, as `devd once`.

#![cfg_attr(aboard, no_std, no_main)]

extern crate alloc;

mod can_names;
mod config;
mod interfaces;
mod links;
mod serial;

use core::time::Duration;

use config::Config;
use interfaces::Interfaces;
use vehicle_daemon::{About, Result, Settings, hot_plug, say};
use vehicle_sys::{Errno, fs, io, poll, uevent};

const NAME: &str = "devd";
const SYS: &[u8] = b"/sys";
const RETRY_PERIOD: Duration = Duration::from_millis(500);

vehicle_sys::entry!(run);

fn run(args: &[&[u8]]) -> u8 {
    vehicle_daemon::run(NAME, args, if args.get(1) == Some(&&b"once"[..]) { once } else { serve })
}

fn once(_: &Settings) -> Result<()> {
    vehicle_devices::prepare(NAME);
    let text = start()?;
    let config = Config::parse(&text)?;
    pass(&config, &mut Interfaces::default());
    for name in interfaces::missing(&config) {
        say(NAME, &io::join(&[name, b" is not there yet; no update is kept without it"]));
    }
    Ok(())
}

fn serve(_: &Settings) -> Result<()> {
    // Listening comes before looking, so that nothing slips in between.
    let events = uevent::listen().about(b"the kernel's events")?;
    let text = start()?;
    let (config, mut interfaces) = (Config::parse(&text)?, Interfaces::default());
    loop {
        let is_done = pass(&config, &mut interfaces);
        poll::readable(&events, if is_done { Duration::MAX } else { RETRY_PERIOD })
            .about(b"poll")?;
        while matches!(events.read(&mut [0]), Ok(_) | Err(Errno::NOBUFS)) {}
    }
}

/// Gives the text of the settings.
fn start() -> Result<alloc::vec::Vec<u8>> {
    fs::create_folders(hot_plug::STATE_FOLDER).about(hot_plug::STATE_FOLDER)?;
    fs::read(config::PATH).about(config::PATH)
}

/// Gives whether nothing is left to try again.
fn pass(config: &Config, interfaces: &mut Interfaces) -> bool {
    let wanted = serial::links(&serial::adapters(SYS), &config.serial);
    links::reconcile(b"/dev", &wanted, &config.serial);
    interfaces.reconcile(config)
}
