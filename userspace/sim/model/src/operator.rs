//! An operator who sends a mission, orders it, and waits for its end.

use vehicle_link::{Alarms, Cause, Client, Mission, Mode, Order, Refusal};
use vehicle_wire::Millis;

/// How long the boat's nodes get to come up before an order is given anyway.
const START_TIMEOUT_MS: Millis = 10_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Done,
    Refused(Refusal),
    /// The boat left the mode by itself, or at another console's order.
    Stopped(Cause),
}

pub struct Operator {
    order: Order,
    has_mission: bool,
    /// When the boat was first heard.
    met: Option<Millis>,
    has_ordered: bool,
}

impl Operator {
    pub fn new(client: &mut Client, mission: Option<Mission>, order: Order, now: Millis) -> Self {
        let has_mission = mission.is_some();
        client.set_mission(mission, now);
        Self { order, has_mission, met: None, has_ordered: false }
    }

    /// Call this after each report. It gives the outcome once there is one.
    pub fn step(&mut self, client: &mut Client, now: Millis) -> Option<Outcome> {
        let (&report, _) = client.report()?;
        let met = *self.met.get_or_insert(now);
        if !self.has_ordered {
            let is_ready = !report.alarms.has(Alarms::NAVIGATION | Alarms::NODE | Alarms::LINK);
            let may_order =
                self.order.mode == Mode::Idle || is_ready || now >= met + START_TIMEOUT_MS;
            if may_order && (!self.has_mission || client.holds_mission()) {
                client.order(self.order, now);
                self.has_ordered = true;
            }
            return None;
        }
        match (client.outcome()?, report.cause) {
            // An order that the link held up too long is simply given again.
            (Refusal::Stale, _) if now < met + 6 * START_TIMEOUT_MS => {
                self.has_ordered = false;
                None
            }
            (Refusal::None, _) if self.order.mode == Mode::Idle => Some(Outcome::Done),
            (Refusal::None, _) if report.mode == self.order.mode => None,
            (Refusal::None, Cause::Done) => Some(Outcome::Done),
            (Refusal::None, cause) => Some(Outcome::Stopped(cause)),
            (refusal, _) => Some(Outcome::Refused(refusal)),
        }
    }
}
