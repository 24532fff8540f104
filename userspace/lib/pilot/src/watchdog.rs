//! Raises alarms, and stops a boat that should not go on.

use vehicle_link::{Alarms, Cause, Mode, Refusal};
use vehicle_wire::Millis;
use vehicle_wire::geo::Chart;

use crate::{Fallback, Pilot};

/// An alarm that stops the boat when it is raised.
struct Hazard {
    alarm: u16,
    cause: Cause,
    refusal: Refusal,
    /// The modes that the operator may still order while it lasts, to bring the boat back.
    escapes: &'static [Mode],
}

const HAZARDS: [Hazard; 5] = [
    Hazard { alarm: Alarms::BUS, cause: Cause::Bus, refusal: Refusal::Bus, escapes: &[] },
    Hazard {
        alarm: Alarms::NAVIGATION,
        cause: Cause::NavigationLost,
        refusal: Refusal::NoNavigation,
        escapes: &[],
    },
    Hazard {
        alarm: Alarms::NODE,
        cause: Cause::Node,
        refusal: Refusal::Node,
        escapes: &[Mode::Manual],
    },
    Hazard {
        alarm: Alarms::SHALLOW,
        cause: Cause::Shallow,
        refusal: Refusal::Shallow,
        escapes: &[Mode::Manual],
    },
    Hazard {
        alarm: Alarms::FENCE,
        cause: Cause::Fence,
        refusal: Refusal::Fence,
        escapes: &[Mode::Manual, Mode::Home],
    },
];

impl Pilot {
    /// Call this after every event, and at least ten times a second. It tells whether
    /// [`Self::propel`] is due. `now` must come from a clock that is never set.
    pub fn watchdog(&mut self, now: Millis) -> bool {
        let (bad, silent) = self.nodes.bad_and_silent(now);
        let troubled = bad | silent;
        let mut bits = 0;
        for (alarm, is_raised) in [
            (Alarms::NAVIGATION, now >= self.until.navigation),
            (Alarms::LINK, now >= self.until.link),
            (Alarms::NODE, troubled != 0),
            (Alarms::BUS, self.is_bus_off),
            (Alarms::FENCE, self.is_outside_fence),
            (Alarms::LOG, self.log.is_failing),
            (Alarms::QUEUE, now < self.until.queue_alarm),
            (Alarms::SHALLOW, now < self.until.shallow_alarm),
        ] {
            bits |= if is_raised { alarm } else { 0 };
        }
        let mut raised = bits & !core::mem::replace(&mut self.alarms.bits, bits);
        // A second node's trouble is news too, to an operator who has chosen to limp on.
        if troubled & !core::mem::replace(&mut self.troubled_nodes, troubled) != 0 {
            raised |= Alarms::NODE;
        }

        let decision = match HAZARDS.iter().find(|hazard| raised & hazard.alarm != 0) {
            _ if self.mode == Mode::Idle => None,
            Some(hazard) => Some((Mode::Idle, hazard.cause)),
            None if raised & Alarms::LINK != 0 => Some((self.mode_without_link(), Cause::LinkLost)),
            None if self.mode == Mode::Grex && !self.grex.is_steering(now) => {
                Some((Mode::Idle, Cause::GrexLost))
            }
            None => None,
        };
        if let Some((mode, cause)) = decision {
            self.fall_back(mode, cause, now);
        }
        decision.is_some() || now >= self.until.propulsion
    }

    fn mode_without_link(&self) -> Mode {
        let mode = match self.config.on_link_loss {
            Fallback::Stop => Mode::Idle,
            Fallback::Hold => Mode::Hold,
            Fallback::Home => Mode::Home,
        };
        if self.hindrance(mode).is_none() { mode } else { Mode::Idle }
    }

    /// Why the present alarms rule `mode` out, if they do.
    pub(crate) fn hindrance(&self, mode: Mode) -> Option<Refusal> {
        let hinders =
            |hazard: &&Hazard| self.alarms.has(hazard.alarm) && !hazard.escapes.contains(&mode);
        HAZARDS.iter().find(hinders).filter(|_| mode != Mode::Idle).map(|hazard| hazard.refusal)
    }

    /// Brings the chart up to date, and holds the position against the manifest's fence and the
    /// mission's. Call it after each navigation sample, once the thrust has gone out.
    pub fn take_bearings(&mut self) {
        self.chart = Chart::around(self.navigation.position);
        let fences = [&self.config.fence, self.missions.held.fence()];
        let excludes =
            |fence: &&[_]| !fence.is_empty() && !self.navigation.position.is_inside(fence);
        self.is_outside_fence = fences.iter().any(excludes);
    }
}
