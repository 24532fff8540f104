//! The frames that the pilot sends: propulsion, resets and acknowledgements.

use vehicle_bus::messages::{self, Propulsion};
use vehicle_bus::{Frame, node};
use vehicle_link::Mode;
use vehicle_wire::Millis;

use crate::Pilot;
use crate::sources::count;

/// Without navigation to set the pace, the propulsion frames are repeated after this long.
const PROPULSION_PERIOD_MS: Millis = 250;
const QUEUE_ALARM_MS: Millis = 2000;

type Transmit<'a> = &'a mut dyn FnMut(&Frame) -> bool;

#[derive(Default)]
pub struct Outputs {
    /// For the last DSOR frame. It waits until the thrust has gone out.
    pub acknowledgement: Option<Frame>,
    pub must_reset_nodes: bool,
    counter: u8,
    thrust_due: Millis,
    queue_alarm_until: Millis,
}

impl Outputs {
    pub fn is_thrust_due(&self, now: Millis) -> bool {
        now >= self.thrust_due
    }

    /// Has the thrust sent before this cycle ends.
    pub fn hurry(&mut self) {
        self.thrust_due = 0;
    }

    /// Whether the interface has refused a frame lately.
    pub fn was_queue_full(&self, now: Millis) -> bool {
        now < self.queue_alarm_until
    }
}

impl Pilot {
    /// Sends the thrust to the propellers and their batteries. Nothing is queued: a frame that
    /// cannot go out now is outdated by the next.
    pub(crate) fn send_thrust(&mut self, transmit: Transmit<'_>, now: Millis) {
        if self.is_replay {
            return;
        }
        let powered = self.mode() != Mode::Idle;
        let counter = self.outputs.counter.wrapping_add(1);
        for nodes in [node::PROPELLERS, node::BATTERIES] {
            for (node, thrust) in nodes.into_iter().zip(self.thrust) {
                self.send(&Propulsion { thrust, powered, counter }.frame(node), transmit, now);
            }
        }
        self.outputs.counter = counter;
        self.outputs.thrust_due = now + PROPULSION_PERIOD_MS;
        if self.outputs.must_reset_nodes {
            self.outputs.must_reset_nodes = !transmit(&messages::reset());
        }
    }

    pub(crate) fn send_acknowledgement(&mut self, transmit: Transmit<'_>, now: Millis) {
        if let Some(frame) = self.outputs.acknowledgement.take() {
            self.send(&frame, transmit, now);
        }
    }

    #[inline(always)]
    fn send(&mut self, frame: &Frame, transmit: Transmit<'_>, now: Millis) {
        if !transmit(frame) {
            count(&mut self.dropped.unsent);
            self.outputs.queue_alarm_until = now + QUEUE_ALARM_MS;
        }
    }
}
