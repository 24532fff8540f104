//! The console's packets, with their orders and missions.

use vehicle_link::Order;
use vehicle_wire::Millis;

use super::count;
use crate::Pilot;

/// A command that is to be answered.
pub struct Request {
    pub probe: u64,
    /// A stale command's order is left out, so its action is `Action::None`.
    pub order: Order,
    /// Whether the thrust must be sent before the answer, whatever becomes of the order.
    pub is_thrust_due: bool,
}

impl Pilot {
    /// Gives `None` for a packet that deserves no answer.
    pub(crate) fn receive_packet(&mut self, packet: &[u8], now: Millis) -> Option<Request> {
        let Some(request) = self.sources.console.receive(packet, now) else {
            count(&mut self.dropped.packets);
            return None;
        };
        let probe = request.command.probe;
        if !request.is_fresh {
            // A console's first command names no session, and is no fault.
            if request.command.session != 0 {
                count(&mut self.dropped.packets);
            }
            return Some(Request { probe, order: Order::default(), is_thrust_due: false });
        }
        // A gap in the link counts even if this packet ends it before the failsafes have run.
        let mut has_fallen_back = self.run_failsafes(now);
        self.monitors.link_until = now + self.config.link_timeout;
        if !request.chunk.is_empty() {
            match self.missions.receive(request.chunk) {
                Some(true) => {
                    self.guidance.task.lap = 0;
                    self.adopt_mission();
                }
                Some(false) => {}
                None => count(&mut self.dropped.packets),
            }
        }
        // The order is judged by the alarms that the link and the mission's fence now give.
        has_fallen_back |= self.run_failsafes(now);
        let is_thrust_due = has_fallen_back || self.outputs.is_thrust_due(now);
        Some(Request { probe, order: request.command.order, is_thrust_due })
    }
}
