//! Monitors: what raises each alarm, and what that alarm does to a boat under way.

mod depth;
mod failsafe;
mod geofence;
mod nodes;

use vehicle_link::{Alarms, Cause, Mode, Refusal};
use vehicle_wire::Millis;

use crate::{Config, Pilot};

struct Monitor {
    alarm: u16,
    is_raised: fn(&Pilot, Millis) -> bool,
    response: Response,
}

enum Response {
    /// The boat stops, and refuses orders while the alarm lasts. The operator may still order the
    /// `allowed` modes, to bring it back.
    Stop { cause: Cause, refusal: Refusal, allowed: &'static [Mode] },
    /// The boat does as `on_link_loss` says.
    LinkFallback,
    /// The boat sails on.
    Warn,
}

/// Of the alarms that are raised together, the first here decides.
static MONITORS: &[Monitor] = &[
    Monitor {
        alarm: Alarms::BUS,
        is_raised: |pilot, _| pilot.monitors.is_bus_off,
        response: Response::Stop { cause: Cause::Bus, refusal: Refusal::Bus, allowed: &[] },
    },
    Monitor {
        alarm: Alarms::NAVIGATION,
        is_raised: |pilot, now| pilot.estimate.is_lost(now),
        response: Response::Stop {
            cause: Cause::NavigationLost,
            refusal: Refusal::NoNavigation,
            allowed: &[],
        },
    },
    Monitor {
        alarm: Alarms::NODE,
        is_raised: |pilot, _| pilot.monitors.troubled_nodes != 0,
        response: Response::Stop {
            cause: Cause::Node,
            refusal: Refusal::Node,
            allowed: &[Mode::Manual],
        },
    },
    Monitor {
        alarm: Alarms::SHALLOW,
        is_raised: |pilot, now| pilot.monitors.depth.is_shallow(now),
        response: Response::Stop {
            cause: Cause::Shallow,
            refusal: Refusal::Shallow,
            allowed: &[Mode::Manual],
        },
    },
    Monitor {
        alarm: Alarms::FENCE,
        is_raised: |pilot, _| pilot.monitors.is_outside_fence,
        response: Response::Stop {
            cause: Cause::Fence,
            refusal: Refusal::Fence,
            allowed: &[Mode::Manual, Mode::Home],
        },
    },
    Monitor {
        alarm: Alarms::LINK,
        is_raised: |pilot, now| now >= pilot.monitors.link_until,
        response: Response::LinkFallback,
    },
    Monitor {
        alarm: Alarms::QUEUE,
        is_raised: |pilot, now| pilot.outputs.was_queue_full(now),
        response: Response::Warn,
    },
    Monitor {
        alarm: Alarms::LOG,
        is_raised: |pilot, _| pilot.log.is_failing,
        response: Response::Warn,
    },
];

#[derive(Default)]
pub struct Monitors {
    /// As the failsafes last found them.
    pub alarms: Alarms,
    pub is_bus_off: bool,
    /// The console's link counts as lost from this moment.
    pub link_until: Millis,
    pub nodes: nodes::Nodes,
    /// A bit for each node that the failsafes last found bad or silent.
    troubled_nodes: u16,
    depth: depth::Depth,
    is_outside_fence: bool,
}

impl Monitors {
    pub fn new(config: &Config) -> Self {
        Self { nodes: nodes::Nodes::new(&config.nodes), ..Self::default() }
    }

    /// Gives a sensor program's reading to the monitor that acts on it, if there is one.
    pub fn take_reading(&mut self, config: &Config, name: &[u8], value: f64, now: Millis) {
        if name == b"depth_m" {
            self.depth.update(config, value, now);
        }
    }
}
