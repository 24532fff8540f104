//! The trial of a build that has been booted once. Any restart brings the old slot back.

use core::cell::Cell;
use core::time::Duration;

use vehicle_daemon::procfs::words;
use vehicle_daemon::{service, system_log};
use vehicle_sys::{fs, time};
use vehicle_update::card::{Card, State};
use vehicle_update::layout::Slot;
use vehicle_update::notes::{DAMAGE, LAST_LINES};
use vehicle_update::{Result, handover};

use crate::guard::Guard;
use crate::health::Health;

const LOGIN_MARK: &[u8] = handover::LOGIN_MARK.absolute();
const PERIOD: Duration = Duration::from_millis(250);
/// The end of the system log goes to the card this often, since a panic gives no notice.
const SAVE_PERIOD: Duration = Duration::from_secs(1);

pub struct Trial<'a> {
    guard: &'a Guard,
    card: Card<'a>,
    slot: Slot,
    needs_ground: bool,
    next_save: Cell<Duration>,
}

impl<'a> Trial<'a> {
    pub fn begin(guard: &'a Guard, needs_ground: bool) -> Result<Self> {
        let (slot, card) = (guard.boot.slot.ok_or("no slot is named")?, guard.boot.card()?);
        let needs_ground = needs_ground || guard.boot.config.require_ground;
        let trial = Self { guard, card, slot, needs_ground, next_save: Cell::default() };
        trial.card.begin_trial(slot)?;
        trial.save_last_lines();
        Ok(trial)
    }

    fn save_last_lines(&self) {
        self.next_save.set(time::monotonic() + SAVE_PERIOD);
        let _ = LAST_LINES.write(&self.card, &system_log::last_lines(LAST_LINES.max_bytes));
    }

    /// Returns false once the deadline, which counts from the kernel's start, has passed.
    fn pause(&self, length: Duration) -> bool {
        self.guard.pause(length);
        if time::monotonic() >= self.next_save.get() {
            self.save_last_lines();
        }
        time::monotonic() < self.guard.boot.config.deadline
    }

    /// Keeps the build, or gives the reason not to.
    pub fn run(&self) -> Result<()> {
        let Self { card, slot, .. } = self;
        let (mut health, mut missing) = (Health::default(), State::Unhealthy);
        while self.pause(PERIOD)
            && let Some(well_for) = health.check(&|length| self.pause(length))
        {
            let is_healthy = well_for.is_some_and(|length| length >= self.guard.boot.config.settle);
            if is_healthy && (!self.needs_ground || fs::metadata(LOGIN_MARK).is_ok()) {
                return self.keep();
            }
            missing = if is_healthy { State::Unreached } else { State::Unhealthy };
        }
        self.save_last_lines();
        card.set_state(*slot, missing)?;
        // This has the service's last exit and last line, where the health script has only its state.
        let (failing, first_word) = (service::failing(), |text| words(text).first().copied());
        let is_same = first_word(&failing) == first_word(&health.trouble);
        card.set_trouble(*slot, if is_same { &failing } else { &health.trouble })?;
        Err(card.failure(*slot)?.unwrap_or_default())
    }

    fn keep(&self) -> Result<()> {
        if self.card.state(self.slot)? == State::Abandoned {
            return Err("it was rolled back".into());
        }
        self.card.keep(self.slot)?;
        for note in [LAST_LINES, DAMAGE] {
            let _ = note.write(&self.card, b"");
        }
        Ok(())
    }
}
