//! Monitors: what raises each alarm, and what that alarm rules out.

mod battery;
mod depth;
mod failsafe;
mod geofence;
mod motion;
mod nodes;

use vehicle_link::{Alarms, Mode, Reason, Refusal};
use vehicle_wire::Millis;

use crate::Config;

struct Monitor {
    alarm: u16,
    reason: Reason,
    kind: Kind,
    /// What an order gets while the alarm lasts, unless it is for one of the `allowed` modes or for
    /// the alarm's own failsafe. `Refusal::None` refuses nothing.
    refusal: Refusal,
    allowed: &'static [Mode],
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// The boat cannot steer. It stops, and its failsafe waits for the alarm to end.
    Blinding,
    /// Its failsafe takes the place of whatever the boat does.
    Danger,
    /// The same, but for a failsafe that is as good or better, which goes on.
    Advice,
}

const fn monitor(
    alarm: u16,
    reason: Reason,
    kind: Kind,
    refusal: Refusal,
    allowed: &'static [Mode],
) -> Monitor {
    Monitor { alarm, reason, kind, refusal, allowed }
}

/// Of the alarms that are raised together, the first here decides. `queue` and `log` only warn.
static MONITORS: &[Monitor] = {
    use Kind::*;
    const BY_HAND: &[Mode] = &[Mode::Manual];
    const BACK: &[Mode] = &[Mode::Manual, Mode::Home, Mode::Hold];
    &[
        monitor(Alarms::BUS, Reason::Bus, Blinding, Refusal::Bus, &[]),
        monitor(Alarms::NAVIGATION, Reason::NavigationLost, Blinding, Refusal::NoNavigation, &[]),
        monitor(Alarms::FROZEN, Reason::SensorFrozen, Blinding, Refusal::NoNavigation, BY_HAND),
        monitor(Alarms::DISAGREE, Reason::SensorsDisagree, Danger, Refusal::None, &[]),
        monitor(Alarms::NODE, Reason::Node, Danger, Refusal::Node, BY_HAND),
        monitor(Alarms::SHALLOW, Reason::Shallow, Danger, Refusal::Shallow, BY_HAND),
        monitor(Alarms::FENCE, Reason::Fence, Danger, Refusal::Fence, BACK),
        monitor(Alarms::TURN, Reason::WrongTurn, Danger, Refusal::None, &[]),
        monitor(Alarms::PROGRESS, Reason::NoProgress, Danger, Refusal::None, &[]),
        monitor(Alarms::TRACK, Reason::OffTrack, Danger, Refusal::None, &[]),
        monitor(Alarms::BLOCKED, Reason::Blocked, Danger, Refusal::None, &[]),
        monitor(Alarms::BATTERY, Reason::LowBattery, Advice, Refusal::Node, BACK),
        monitor(Alarms::SOUNDER, Reason::SounderLost, Advice, Refusal::Shallow, BACK),
        monitor(Alarms::LINK, Reason::LinkLost, Advice, Refusal::None, &[]),
    ]
};

#[derive(Default)]
pub struct Monitors {
    /// As the failsafes last found them.
    pub alarms: Alarms,
    /// The alarms that only a boat under way can show. They last until it is ordered on.
    latched: u16,
    /// Those of them that the failsafes have yet to act on.
    tripped: u16,
    /// What the boat does by its own decision and why, or will do once the alarms allow it.
    pub failsafe: Option<(Mode, Reason)>,
    /// A failsafe that waits may go on from this moment.
    suspended_until: Millis,
    pub is_bus_off: bool,
    /// The console's link counts as lost from this moment.
    pub link_until: Millis,
    pub nodes: nodes::Nodes,
    /// A bit for each node that the failsafes last found bad or silent.
    troubled_nodes: u16,
    depth: depth::Depth,
    battery: battery::Battery,
    pub motion: motion::Motion,
    is_fix_frozen: bool,
    is_compass_frozen: bool,
    is_outside_fence: bool,
}

impl Monitors {
    pub fn new(config: &Config) -> Self {
        Self { nodes: nodes::Nodes::new(&config.nodes), ..Self::default() }
    }

    /// Gives a sensor program's reading to the monitor that acts on it, if there is one.
    pub fn take_reading(&mut self, config: &Config, name: &[u8], value: f64, now: Millis) {
        match name {
            b"depth_m" => self.depth.update(config, value, now),
            b"battery_percent" => self.battery.update(value, now),
            _ => {}
        }
    }

    /// The operator has taken over. A mere stop leaves the alarms there to be seen.
    pub fn take_order(&mut self, clears_alarms: bool) {
        self.failsafe = None;
        if clears_alarms {
            self.alarms.bits &= !core::mem::take(&mut self.latched);
        }
    }

    fn trip(&mut self, alarms: u16) {
        self.tripped |= alarms;
    }
}
