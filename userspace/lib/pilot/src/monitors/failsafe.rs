//! The failsafes: they take over a boat that should not go on, and refuse the orders to go on.

use vehicle_link::{Alarms, Mode, Reason, Refusal};
use vehicle_wire::Millis;

use super::{Kind, MONITORS};
use crate::allocation::NO_THRUST;
use crate::{Fallback, Pilot};

/// The alarms must have allowed a failsafe for this long before it starts the boat again.
const SETTLING_MS: Millis = 2000;

/// How much a mode does to keep the boat.
fn rank(mode: Mode) -> u8 {
    u8::from(mode == Mode::Hold) + 2 * u8::from(mode == Mode::Home)
}

impl Pilot {
    /// The mode that the manifest chooses for this reason.
    fn choice(&self, reason: Reason) -> Mode {
        let is_link = reason == Reason::LinkLost;
        match if is_link { self.config.on_link_loss } else { self.options.fallback(reason) } {
            Fallback::Stop => Mode::Idle,
            Fallback::Hold => Mode::Hold,
            Fallback::Home => Mode::Home,
        }
    }

    /// Why the present alarms rule `mode` out, if they do.
    #[inline(never)]
    pub(crate) fn objection(&self, mode: Mode) -> Option<(Refusal, Reason)> {
        let objects = |monitor: &&super::Monitor| {
            let is_chosen = monitor.kind != Kind::Blinding
                && (1..=rank(self.choice(monitor.reason))).contains(&rank(mode));
            self.monitors.alarms.has(monitor.alarm)
                && monitor.refusal != Refusal::None
                && !(mode == Mode::Idle || is_chosen || monitor.allowed.contains(&mode))
        };
        MONITORS.iter().find(objects).map(|monitor| (monitor.refusal, monitor.reason))
    }

    pub(crate) fn trusts_position(&self) -> bool {
        let monitors = &self.monitors;
        !monitors.alarms.has(Alarms::NAVIGATION | Alarms::FROZEN | Alarms::DISAGREE)
            && monitors.troubled_nodes & monitors.nodes.navigating() == 0
    }

    /// Whether the boat may go into this mode by itself.
    fn permits(&self, mode: Mode) -> bool {
        self.trusts_position() && self.objection(mode).is_none()
    }

    /// Brings the alarms up to date and acts on the new ones. It tells whether the thrust changed.
    pub(crate) fn run_failsafes(&mut self, now: Millis) -> bool {
        let repeated = self.monitors.tripped & self.monitors.latched;
        let raised = self.update_alarms(now);
        if self.is_replay {
            return false;
        }
        let mut has_changed = false;
        for monitor in MONITORS.iter().filter(|monitor| raised & monitor.alarm != 0) {
            // What has failed once will not get the boat anywhere a second time.
            if monitor.alarm & repeated != 0 && self.mode() != Mode::Idle {
                self.monitors.failsafe = None;
                self.fall_back(Mode::Idle, monitor.reason, now);
                return true;
            }
            has_changed |= self.fail(monitor.reason, now);
        }
        if self.mode() == Mode::Grex && !self.sources.grex.is_steering(now) {
            has_changed |= self.fail(Reason::GrexLost, now);
        }
        // With no word from any sensor, the boat waits for them with its propellers still.
        if self.estimate.is_silent(now) {
            has_changed |= core::mem::replace(&mut self.thrust, NO_THRUST) != NO_THRUST;
        }
        has_changed
    }

    /// Gives the alarms that are to be acted on.
    fn update_alarms(&mut self, now: Millis) -> u16 {
        let monitors = &mut self.monitors;
        monitors.depth.sounded.get_or_insert(now);
        let (bad, silent) = monitors.nodes.bad_and_silent(now);
        // A second node's trouble raises the alarm anew, for an operator who has chosen to limp on.
        let has_new_trouble = (bad | silent) & !monitors.troubled_nodes != 0;
        monitors.troubled_nodes = bad | silent;
        let tripped = core::mem::take(&mut monitors.tripped);
        if tripped != 0 {
            monitors.latched |= tripped;
            monitors.motion = Default::default();
        }

        let monitors = &self.monitors;
        let when = |is_raised: bool, alarm: u16| if is_raised { alarm } else { 0 };
        let bits = monitors.latched
            | when(monitors.is_bus_off, Alarms::BUS)
            | when(self.estimate.is_lost(now), Alarms::NAVIGATION)
            | when(monitors.is_fix_frozen || monitors.is_compass_frozen, Alarms::FROZEN)
            | when(monitors.troubled_nodes != 0, Alarms::NODE)
            | when(monitors.depth.is_shallow(now), Alarms::SHALLOW)
            | when(monitors.is_outside_fence, Alarms::FENCE)
            | when(monitors.battery.is_low, Alarms::BATTERY)
            | when(self.is_sounder_lost(now), Alarms::SOUNDER)
            | when(now >= monitors.link_until, Alarms::LINK)
            | when(self.outputs.was_queue_full(now), Alarms::QUEUE)
            | when(self.log.is_failing, Alarms::LOG);
        let before = core::mem::replace(&mut self.monitors.alarms.bits, bits);
        (bits & !before & !Alarms::NAVIGATION)
            | tripped
            | when(has_new_trouble, Alarms::NODE)
            | when(self.estimate.is_given_up(now, &self.options), Alarms::NAVIGATION)
    }

    /// Runs the failsafe for this reason, and tells whether the mode has changed.
    #[inline(never)]
    pub(crate) fn fail(&mut self, reason: Reason, now: Millis) -> bool {
        let monitor = MONITORS.iter().find(|monitor| monitor.reason == reason);
        let kind = monitor.map_or(Kind::Danger, |monitor| monitor.kind);
        let (mode, choice, running) = (self.mode(), self.choice(reason), self.monitors.failsafe);
        let is_better = running.is_none_or(|(own, _)| rank(choice) > rank(own));
        if mode == Mode::Idle {
            // A boat that only waits for its sensors still has a failsafe to come.
            if kind == Kind::Advice && is_better && running.is_some() {
                self.monitors.failsafe = Some((choice, reason));
            }
            return false;
        }
        let is_on_its_way = matches!(mode, Mode::Manual | Mode::Home) && reason != Reason::LinkLost;
        let goes_on = match kind {
            Kind::Advice if running.is_some() => !(is_better && self.permits(choice)),
            Kind::Advice => is_on_its_way,
            Kind::Blinding => mode == Mode::Manual && reason == Reason::SensorFrozen,
            Kind::Danger => false,
        };
        if goes_on {
            return false;
        } else if kind != Kind::Blinding {
            self.monitors.failsafe = Some((choice, reason)).filter(|_| choice != Mode::Idle);
        } else if is_better {
            self.monitors.failsafe = Some((choice, reason));
        }
        let can_steer = kind != Kind::Blinding && self.permits(choice);
        self.monitors.suspended_until = now + SETTLING_MS;
        self.fall_back(if can_steer { choice } else { Mode::Idle }, reason, now);
        true
    }

    /// Lets a failsafe go on that has waited for an alarm to end.
    pub(crate) fn resume_failsafe(&mut self, may_sail: &mut dyn FnMut() -> bool, now: Millis) {
        let Some((mode, reason)) = self.monitors.failsafe else { return };
        if self.mode() != Mode::Idle || self.is_replay {
            return;
        }
        if !self.permits(mode) {
            self.monitors.suspended_until = now + SETTLING_MS;
        } else if now >= self.monitors.suspended_until {
            if mode != Mode::Idle && may_sail() {
                self.fall_back(mode, reason, now);
            } else {
                self.monitors.failsafe = None;
            }
        }
    }

    /// Ends a task that is done. A failsafe that has brought the boat home keeps its reason.
    pub(crate) fn arrive(&mut self) {
        if self.guidance.task.falls_short {
            return self.find_no_route();
        }
        let (mode, reason) = match (self.mode(), self.monitors.failsafe) {
            (Mode::Home, running) => {
                (Mode::Hold, running.map_or(Reason::Done, |(_, reason)| reason))
            }
            _ => (self.choice(Reason::Done), Reason::Done),
        };
        if self.mode() != Mode::Home || self.monitors.failsafe.is_some() {
            self.monitors.failsafe = Some((mode, reason)).filter(|_| mode != Mode::Idle);
        }
        self.fall_back(mode, reason, self.estimate.now());
    }

    /// The boat can get no nearer to home, and keeps station.
    pub(crate) fn find_no_route(&mut self) {
        self.monitors.latched |= Alarms::BLOCKED;
        self.monitors.alarms.bits |= Alarms::BLOCKED;
        self.monitors.failsafe = self.monitors.failsafe.map(|_| (Mode::Hold, Reason::NoRoute));
        let was_holding = self.mode() == Mode::Hold;
        self.fall_back(
            if was_holding { Mode::Idle } else { Mode::Hold },
            Reason::NoRoute,
            self.estimate.now(),
        );
        self.monitors.failsafe.take_if(|_| was_holding);
    }
}
