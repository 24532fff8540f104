//! The failsafes: they stop a boat that should not go on, and refuse the orders to go on.

use vehicle_link::{Alarms, Cause, Mode, Refusal};
use vehicle_wire::Millis;

use super::{MONITORS, Monitors, Response};
use crate::{Fallback, Pilot};

impl Monitors {
    /// Why the present alarms rule `mode` out, if they do.
    pub fn refusal(&self, mode: Mode) -> Option<Refusal> {
        let mut active = MONITORS.iter().filter(|monitor| self.alarms.has(monitor.alarm));
        active.find_map(|monitor| match monitor.response {
            Response::Stop { refusal, allowed, .. } => {
                (mode != Mode::Idle && !allowed.contains(&mode)).then_some(refusal)
            }
            Response::LinkFallback | Response::Warn => None,
        })
    }
}

impl Pilot {
    /// Brings the alarms up to date and acts on the new ones. It tells whether the boat fell back.
    pub(crate) fn run_failsafes(&mut self, now: Millis) -> bool {
        let raised = self.update_alarms(now);
        if self.mode() == Mode::Idle || self.is_replay {
            return false;
        }
        let Some((mode, cause)) = self.choose_fallback(raised, now) else { return false };
        self.fall_back(mode, cause, now);
        true
    }

    /// Gives the alarms that are newly raised.
    fn update_alarms(&mut self, now: Millis) -> Alarms {
        let (bad, silent) = self.monitors.nodes.bad_and_silent(now);
        // A second node's trouble raises the alarm anew, for an operator who has chosen to limp on.
        let has_new_trouble = (bad | silent) & !self.monitors.troubled_nodes != 0;
        let raised_anew = if has_new_trouble { Alarms::NODE } else { 0 };
        self.monitors.troubled_nodes = bad | silent;

        let active = MONITORS.iter().filter(|monitor| (monitor.is_raised)(self, now));
        let bits = active.fold(0, |bits, monitor| bits | monitor.alarm);
        let before = core::mem::replace(&mut self.monitors.alarms.bits, bits);
        Alarms { bits: (bits & !before) | raised_anew }
    }

    fn choose_fallback(&self, raised: Alarms, now: Millis) -> Option<(Mode, Cause)> {
        let mut monitors = MONITORS.iter().filter(|monitor| raised.has(monitor.alarm));
        let fallback = monitors.find_map(|monitor| match monitor.response {
            Response::Stop { cause, .. } => Some((Mode::Idle, cause)),
            Response::LinkFallback => Some((self.mode_without_link(), Cause::LinkLost)),
            Response::Warn => None,
        });
        let is_grex_lost = self.mode() == Mode::Grex && !self.sources.grex.is_steering(now);
        fallback.or(is_grex_lost.then_some((Mode::Idle, Cause::GrexLost)))
    }

    fn mode_without_link(&self) -> Mode {
        let mode = match self.config.on_link_loss {
            Fallback::Stop => Mode::Idle,
            Fallback::Hold => Mode::Hold,
            Fallback::Home => Mode::Home,
        };
        if self.monitors.refusal(mode).is_none() { mode } else { Mode::Idle }
    }
}
