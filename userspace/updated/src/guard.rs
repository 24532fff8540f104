//! Watches over a build that has been booted once, and either keeps it or restarts the vehicle.
//!
//! It feeds the hardware watchdog meanwhile. If it dies, or the kernel hangs, that restarts the
//! vehicle instead. Any restart brings the old slot back.

use alloc::vec::Vec;
use core::time::Duration;

use vehicle_daemon::{Fatal, helm, say};
use vehicle_sys::fs::{self, Access};
use vehicle_sys::io::{self, Fd, STDOUT};
use vehicle_sys::process::{self, Ending};
use vehicle_sys::{device, env, time};
use vehicle_update::card::{Card, SLOT_KEY, State, TRIAL_KEY, TRIAL_NEEDS_GROUND};
use vehicle_update::layout::Slot;

use crate::config::Config;
use crate::medium::Opened;
use crate::{NAME, restart};

/// Succeeds while the vehicle is healthy, and prints something else whenever a service restarts.
const HEALTH: &[u8] = b"/etc/health";
/// The FTP server makes this file at each login.
const GROUND: &[u8] = b"/run/ftpd/login";
const PERIOD: Duration = Duration::from_millis(250);
const WATCHDOG_SECONDS: u32 = 20;

/// Starts the guard, if this boot is a trial.
pub fn start() -> vehicle_sys::Result<()> {
    let Some(kind) = env::var(TRIAL_KEY.as_bytes()) else { return Ok(()) };
    let watchdog = Watchdog(fs::open(b"/dev/watchdog", Access::Overwrite).ok());
    match &watchdog.0 {
        // A timer that refuses the setting keeps its own.
        Some(timer) => drop(device::set_watchdog_timeout(timer, WATCHDOG_SECONDS)),
        None => say(NAME, b"warning: this trial has no hardware watchdog"),
    }
    // This is noted before /init runs, since /init may take the kernel down at once.
    let trial = Trial::begin();
    let mut guard = || {
        let _ = process::set_niceness(-5);
        // A trial may end in a restart, so the boat must not get under way before it is over.
        let _helm = helm::take();
        match trial
            .as_ref()
            .map(|trial| trial.run(&watchdog, kind == TRIAL_NEEDS_GROUND.as_bytes()))
        {
            Ok(Ok(())) => {
                say(NAME, b"this build is kept");
                // Writing this letter lets the timer stop when it is closed.
                watchdog.write(b"V");
                return 0;
            }
            Ok(Err(reason)) => {
                say(NAME, &io::join(&[b"giving this build up: ", reason.as_bytes()]))
            }
            Err(Fatal(reason)) => say(NAME, &io::join(&[b"giving this build up: ", reason])),
        }
        restart()
    };
    // The timer is opened once and shared, so process 1 closing its copy does not touch it.
    process::fork(&mut guard).map(drop)
}

struct Watchdog(Option<Fd>);

impl Watchdog {
    fn write(&self, bytes: &[u8]) {
        // If feeding fails the timer runs out, which is the safe side.
        let _ = self.0.as_ref().map(|timer| timer.write_all(bytes));
    }
}

struct Trial {
    config: Config,
    disk: Opened,
    slot: Slot,
}

impl Trial {
    fn begin() -> Result<Self, Fatal> {
        let config = Config::read()?;
        let begin = |config: Config| {
            let slot = env::var(SLOT_KEY.as_bytes())
                .and_then(Slot::from_letter)
                .ok_or("no slot is named")?;
            let disk = Opened::card(&config.device)?;
            let card = Card::open(&disk)?;
            // A mark that the loader failed to clear would bring this slot back after a restart.
            if card.has_boot_once()? {
                card.boot_once(slot.other().letter())?;
            }
            card.set_state(slot, State::Started)?;
            Ok(Self { config, disk, slot })
        };
        begin(config).map_err(|reason: vehicle_update::Reason| Fatal(reason.into()))
    }

    fn run(&self, watchdog: &Watchdog, needs_ground: bool) -> vehicle_update::Result<()> {
        let card = Card::open(&self.disk)?;
        let needs_ground = needs_ground || self.config.require_ground;
        // Returns false once the deadline, which counts from the kernel's start, has passed.
        let pause = |length: Duration| {
            watchdog.write(b".");
            time::sleep(length);
            time::monotonic() < self.config.deadline
        };
        let (mut last, mut since, mut missing) = (None, Duration::ZERO, State::Unhealthy);
        while pause(PERIOD)
            && let Some(report) = check_health(&pause)
        {
            if report != last {
                (last, since) = (report, time::monotonic());
            }
            let is_healthy = last.is_some() && time::monotonic() >= since + self.config.settle;
            if is_healthy && (!needs_ground || fs::metadata(GROUND).is_ok()) {
                return match card.state(self.slot)? {
                    State::Abandoned => Err("it was rolled back".into()),
                    _ => card.keep(self.slot),
                };
            }
            missing = if is_healthy { State::Unreached } else { State::Unhealthy };
        }
        card.set_state(self.slot, missing)?;
        Err(missing.failure().unwrap_or_default().into())
    }
}

/// What the health script prints if it succeeds. The outer `None` means that time ran out.
fn check_health(pause: &dyn Fn(Duration) -> bool) -> Option<Option<Vec<u8>>> {
    let Ok((reader, writer)) = io::pipe() else { return Some(None) };
    let mut writer = Some(writer);
    let mut script = || {
        if writer.take().is_some_and(|writer| writer.replace(&[&STDOUT]).is_ok()) {
            let _ = process::set_niceness(10);
            process::exec(&[HEALTH]);
        }
        1
    };
    let Ok(child) = process::fork(&mut script) else { return Some(None) };
    let ending = loop {
        match process::try_wait(child) {
            Ok(None) => pause(PERIOD / 10).then_some(())?,
            Ok(ending) => break ending,
            Err(_) => break None,
        }
    };
    let mut output = [0; 4096];
    let length = reader.set_blocking(false).and_then(|()| reader.read(&mut output)).unwrap_or(0);
    Some((ending == Some(Ending::Exited(0))).then(|| output[..length].into()))
}
