//! Watches over a build that has been booted once, and either keeps it or restarts the vehicle.
//!
//! It feeds the hardware watchdog meanwhile. If it dies, or the kernel hangs, that restarts the
//! vehicle instead. Any restart brings the old slot back.

use core::time::Duration;

use vehicle_daemon::{Fatal, say, update_lock};
use vehicle_sys::fs::{self, Access};
use vehicle_sys::io::{self, Fd};
use vehicle_sys::{device, env, process, time};
use vehicle_update::card::{Card, SLOT_KEY, State, TRIAL_KEY, TRIAL_NEEDS_GROUND};
use vehicle_update::handover;
use vehicle_update::layout::Slot;

use crate::config::Config;
use crate::health::Health;
use crate::medium::Opened;
use crate::{NAME, restart};

const LOGIN_MARK: &[u8] = handover::LOGIN_MARK.absolute();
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
        let _lock = update_lock::take();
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
        let (mut health, mut missing) = (Health::default(), State::Unhealthy);
        while pause(PERIOD)
            && let Some(well_for) = health.check(&pause)
        {
            let is_healthy = well_for.is_some_and(|length| length >= self.config.settle);
            if is_healthy && (!needs_ground || fs::metadata(LOGIN_MARK).is_ok()) {
                return match card.state(self.slot)? {
                    State::Abandoned => Err("it was rolled back".into()),
                    _ => card.keep(self.slot),
                };
            }
            missing = if is_healthy { State::Unreached } else { State::Unhealthy };
        }
        card.set_state(self.slot, missing)?;
        card.set_trouble(self.slot, &health.trouble)?;
        Err(card.failure(self.slot)?.unwrap_or_default())
    }
}
