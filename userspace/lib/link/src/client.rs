//! The console's end: keeps the link alive, and repeats orders and chunks until they are answered.

use vehicle_wire::{Buffer, Millis, Wire};

use crate::packet::{self, COMMAND, STATUS};
use crate::{Action, Command, Key, Mission, ORDER_LIFE_MS, Order, Refusal, Report, Status};

const PERIOD_MS: Millis = 1000;
/// How soon an unanswered command is followed by another.
const RETRY_MS: Millis = 300;
/// How many of the latest commands an answer may be to.
const OPEN_PROBES: usize = 8;

pub struct Client {
    key: Key,
    next_probe: u64,
    /// The oldest probe whose answer is still awaited.
    oldest_probe: u64,
    sent_at: [Millis; OPEN_PROBES],
    /// The latest status, and when it came.
    latest: Option<(Status, Millis)>,
    last_stamp: Millis,
    pending: Option<Order>,
    outcome: Option<Refusal>,
    mission: Option<Mission>,
    due: Millis,
    pub round_trip_ms: Millis,
}

impl Client {
    /// `seed` should be random, so that no recorded status passes for an answer.
    pub fn new(key: Key, seed: u64) -> Self {
        Self {
            key,
            next_probe: seed >> 1,
            oldest_probe: seed >> 1,
            sent_at: [0; OPEN_PROBES],
            latest: None,
            last_stamp: 0,
            pending: None,
            outcome: None,
            mission: None,
            due: 0,
            round_trip_ms: 0,
        }
    }

    /// The boat's latest report, and when it came.
    pub fn report(&self) -> Option<(&Report, Millis)> {
        self.latest.as_ref().map(|(status, at)| (&status.report, *at))
    }

    /// When [`Self::poll`] next has a packet.
    pub fn due(&self) -> Millis {
        self.due
    }

    /// A moment on the boat's clock that is later than any given before.
    fn stamp(&mut self, now: Millis) -> Millis {
        let estimate = self.latest.map_or(0, |(status, at)| status.clock + now.saturating_sub(at));
        self.last_stamp = estimate.max(self.last_stamp + 1);
        self.last_stamp
    }

    /// Gives an order in place of any that is unanswered. Before the boat has been heard, any
    /// order but a stop is stale at once.
    pub fn order(&mut self, order: Order, now: Millis) {
        let mission = self.mission.as_ref().map_or(order.mission, Mission::id);
        self.pending = Some(Order { given: self.stamp(now), mission, ..order });
        self.outcome = None;
        self.due = now;
        if self.latest.is_none() {
            self.give_up();
        }
    }

    fn give_up(&mut self) {
        if self.pending.take_if(|order| !order.is_stop()).is_some() {
            self.outcome = Some(Refusal::Stale);
        }
    }

    /// What became of the last order, once that is known.
    pub fn outcome(&self) -> Option<Refusal> {
        self.outcome
    }

    /// Sends a mission, and sends it again whenever the boat turns out to hold another.
    pub fn set_mission(&mut self, mission: Option<Mission>, now: Millis) {
        self.mission = mission;
        self.due = now;
    }

    pub fn holds_mission(&self) -> bool {
        self.mission
            .as_ref()
            .zip(self.report())
            .is_some_and(|(mission, (report, _))| mission.id() == report.mission)
    }

    fn unsent_mission(&self) -> Option<&Mission> {
        self.mission.as_ref().filter(|_| !self.holds_mission())
    }

    /// The packet to send now, if one is due.
    pub fn poll(&mut self, now: Millis) -> Option<Buffer> {
        if now < self.due {
            return None;
        }
        let stamp = self.stamp(now);
        if self.pending.is_some_and(|order| stamp > order.given + ORDER_LIFE_MS) {
            self.give_up();
        }
        let order = self.pending.unwrap_or(Order { action: Action::None, ..Order::default() });
        let session = self.latest.map_or(0, |(status, _)| status.session);
        let command = Command { probe: self.next_probe, session, stamp, order };
        self.sent_at[self.next_probe as usize % OPEN_PROBES] = now;
        self.next_probe += 1;
        self.oldest_probe =
            self.oldest_probe.max(self.next_probe.saturating_sub(OPEN_PROBES as u64));
        // A boat that has long been silent is asked no faster than one that answers.
        let is_near = self.latest.is_none_or(|(_, at)| now < at + 10 * PERIOD_MS);
        self.due = now + if is_near { RETRY_MS } else { PERIOD_MS };
        Some(packet::seal(&self.key, COMMAND, &|out| {
            command.put(out);
            if let (Some(mission), Some((report, _))) = (self.unsent_mission(), self.report()) {
                mission.put_chunk(
                    if report.incoming == mission.id() { report.incoming_points } else { 0 },
                    out,
                );
            }
        }))
    }

    /// Takes a packet, and gives the report if it is authentic and new.
    pub fn receive(&mut self, packet: &[u8], now: Millis) -> Option<Report> {
        // A later boat may say more.
        let status = Status::get(&mut packet::open(&self.key, STATUS, packet)?)?;
        if !(self.oldest_probe..self.next_probe).contains(&status.probe) {
            return None;
        }
        self.oldest_probe = status.probe + 1;
        let sent_at = self.sent_at[status.probe as usize % OPEN_PROBES];
        self.round_trip_ms = now.saturating_sub(sent_at);

        let before = self.latest.replace((status, now)).map(|(before, _)| before);
        let is_new_session = before.is_none_or(|before| before.session != status.session);
        // A simulated boat's clock can fall behind this one.
        if is_new_session || self.last_stamp > status.clock + self.round_trip_ms + PERIOD_MS {
            self.last_stamp = 0;
            self.give_up();
            self.pending = self.pending.map(|stop| Order { given: status.clock, ..stop });
        } else if self.pending.take_if(|order| order.given == status.report.order).is_some() {
            self.outcome = Some(status.report.refusal);
        }
        let has_moved = before
            .is_some_and(|before| before.report.incoming_points != status.report.incoming_points);
        self.due = match (self.pending, self.unsent_mission()) {
            _ if is_new_session => now,
            (_, Some(_)) if has_moved => now,
            (None, None) => sent_at + PERIOD_MS,
            _ => self.due,
        };
        Some(status.report)
    }
}
