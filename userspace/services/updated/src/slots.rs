//! Checks the slots in the background, at boot and then every hour, and keeps the fallback ready.

use core::time::Duration;

use vehicle_daemon::service::POLL_PERIOD;
use vehicle_daemon::update_lock;
use vehicle_sys::fs::{self, Access};
use vehicle_sys::io::{self, Fd};
use vehicle_sys::process::{self, Pid};
use vehicle_sys::{env, signal, time};
use vehicle_update::Result;
use vehicle_update::fallback::{self, PREFERRED_KEY, Protection};
use vehicle_update::notes::DAMAGE;
use vehicle_update::status::{NOT_FROM_CARD, key};

use crate::boot::Boot;
use crate::restart::restart;
use crate::{status, tell};

const PERIOD: Duration = Duration::from_secs(3600);

/// Waits for the lock that keeps the check and the installer apart.
pub fn lock() -> Option<Fd> {
    let file = fs::open_with_permissions(b"/run/slots", Access::Update, 0o600).ok()?;
    while file.try_lock().is_err() {
        time::sleep(POLL_PERIOD);
    }
    Some(file)
}

pub struct Checker<'a> {
    program: &'a [u8],
    /// Why there can be no fallback in this boot.
    loader: Result<()>,
    child: Option<Pid>,
    next: Duration,
}

impl<'a> Checker<'a> {
    /// Call this before the installer can have set a mark.
    pub fn new(boot: &Boot, program: &'a [u8], is_trial: bool) -> Self {
        let loader = boot.slot.ok_or(NOT_FROM_CARD.into()).and_then(|slot| match is_trial {
            true => Ok(()),
            false => fallback::check_loader(&boot.card()?, slot),
        });
        Self { program, loader, child: None, next: Duration::ZERO }
    }

    /// Starts a check if one is due. A later one waits until the boat is not under way.
    pub fn tick(&mut self) {
        self.child = self.child.filter(|&child| process::try_wait(child) == Ok(None));
        let (now, is_first) = (time::monotonic(), self.next.is_zero());
        if self.child.is_none() && now >= self.next && (is_first || !update_lock::is_held()) {
            self.child = process::fork(&mut || self.check(is_first)).ok();
            if self.child.is_some() {
                self.next = now + PERIOD;
            }
        }
    }

    fn secure(&self, boot: &Boot) -> Result<Protection> {
        self.loader.clone()?;
        let (card, slot) = (boot.card()?, boot.slot.ok_or(NOT_FROM_CARD)?);
        let program = fs::read(self.program).map_err(|_| "the updater cannot read itself")?;
        let preferred = env::var(PREFERRED_KEY.as_bytes());
        let outcome = fallback::secure(&card, slot, preferred, &program);
        if let Some(damage) = DAMAGE.read(&card).filter(|damage| !damage.is_empty())
            && damage != status::fact(key::DAMAGE)
        {
            tell(&[b"warning: ", &damage]);
            status::set_fact(key::DAMAGE, &damage);
        }
        outcome
    }

    fn check(&self, is_first: bool) -> u8 {
        signal::reset();
        let _ = process::set_niceness(19);
        // The guard's own descriptor of the card shares its position with this process.
        let Ok(boot) = Boot::read_early() else { return 1 };
        let _lock = lock();
        let outcome = self.secure(&boot);
        let (start, rest) = match &outcome {
            Ok(Protection::PreviousBuild) => ("the previous build", ""),
            Ok(Protection::Copy) => ("a copy of this build", ""),
            Ok(Protection::StandingIn) => ("in use: the kept build did not boot", ""),
            Ok(_) => ("it takes over at the next restart", ""),
            Err(reason) => ("none: ", reason.as_str()),
        };
        // Damage that is there at boot has been loaded into RAM too.
        if is_first
            && outcome == Ok(Protection::GivingWay)
            && let Some(_idle) = update_lock::take()
        {
            return restart(&boot, b"its slot was damaged");
        }
        status::set_fact(key::FALLBACK, &io::join(&[start.as_bytes(), rest.as_bytes()]));
        0
    }
}
