//! The process that watches over the vehicle for as long as it runs.
//!
//! It feeds the hardware watchdog, so if it dies, or the kernel hangs, that restarts the vehicle. It
//! sees a [trial](crate::trial) through, has the [slots](crate::slots) checked, and restarts the
//! vehicle itself when a program's heartbeat stops.

use core::time::Duration;

use vehicle_daemon::{Fatal, heartbeat, update_lock};
use vehicle_sys::signal::{self, Set, Signal};
use vehicle_sys::{env, fs, io, process, time};
use vehicle_update::card::{TRIAL_KEY, TRIAL_NEEDS_GROUND};
use vehicle_update::notes::HANGS;

use crate::boot::Boot;
use crate::restart::{self, restart};
use crate::slots::Checker;
use crate::tell;
use crate::trial::Trial;
use crate::watchdog::Watchdog;

const PERIOD: Duration = Duration::from_secs(2);
/// A program that hangs soon after every boot must not keep the links down. So after this many
/// restarts in a row, each within `STEADY` of the boot, only the program is started again.
const MAX_HANGS: u8 = 3;
const STEADY: Duration = Duration::from_secs(600);
/// `reboot` and `poweroff` make this file.
const SHUTDOWN_MARK: &[u8] = b"/run/shutdown";

pub struct Guard {
    pub boot: Boot,
    watchdog: Watchdog,
}

/// Starts the guard. `program` is this one's path.
pub fn start(program: &[u8]) -> vehicle_sys::Result<()> {
    let trial = env::var(TRIAL_KEY.as_bytes());
    let guard = match Boot::read_early() {
        Ok(boot) => Guard { boot, watchdog: Watchdog::start() },
        Err(Fatal(reason)) => {
            tell(&[&reason]);
            return trial.map_or(Ok(()), |_| Err(vehicle_sys::Errno::INVAL));
        }
    };
    // This is noted before /init runs, since /init may take the kernel down at once.
    let trial = trial.map(|kind| Trial::begin(&guard, kind == TRIAL_NEEDS_GROUND.as_bytes()));
    let mut checker = Checker::new(&guard.boot, program, trial.is_some());
    // The timer is opened once and shared, so process 1 closing its copy does not touch it.
    process::fork(&mut || guard.run(trial.as_ref(), &mut checker)).map(drop)
}

impl Guard {
    fn run(
        &self,
        trial: Option<&vehicle_update::Result<Trial<'_>>>,
        checker: &mut Checker<'_>,
    ) -> u8 {
        signal::block(Set::of(Signal::TERM).and(Signal::HUP).and(Signal::INT));
        let _ = process::set_niceness(-5);
        restart::report_last(&self.boot, self.watchdog.has_fired());
        if let Some(trial) = trial {
            // A trial may end in a restart, so the boat must not get under way before it is over.
            let _lock = update_lock::take();
            if let Err(reason) = trial.as_ref().map_err(Clone::clone).and_then(Trial::run) {
                tell(&[b"giving this build up: ", reason.as_bytes()]);
                return restart(&self.boot, restart::FAILED_TRIAL);
            }
            tell(&[b"this build is kept"]);
        }
        let mut is_steady = false;
        loop {
            checker.tick();
            self.pause(PERIOD);
            if !is_steady && time::monotonic() > STEADY {
                is_steady = true;
                let _ = self.boot.card().and_then(|card| HANGS.write(&card, b""));
            }
        }
    }

    /// Feeds the watchdog if all is well, and sleeps.
    pub fn pause(&self, length: Duration) {
        if let Some((name, pid)) = heartbeat::find_hung() {
            let reason = io::join(&[b"the loop of ", &name, b" stopped"]);
            tell(&[&reason]);
            if time::monotonic() > STEADY
                || self.boot.card().is_ok_and(|card| HANGS.count_up_to(&card, MAX_HANGS))
            {
                process::exit(restart(&self.boot, &reason));
            }
            let _ = signal::send(pid, Signal::KILL);
        }
        self.watchdog.feed();
        if signal::take(Set::of(Signal::TERM), length).is_some()
            && fs::metadata(SHUTDOWN_MARK).is_ok()
        {
            restart::note_reason(&self.boot, b"it was told to restart or to power off");
            self.watchdog.feed();
            process::exit(0);
        }
    }
}
