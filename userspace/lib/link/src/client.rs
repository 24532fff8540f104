//! The console's end: keeps the link alive, and repeats orders and chunks until they are answered.

use vehicle_wire::{Buffer, Millis, Wire};

use crate::mission::{CHUNK_POINTS, SMALL_CHUNK_POINTS};
use crate::packet::{self, COMMAND, STATUS};
use crate::timing::{LONGEST_PERIOD_MS, PERIOD_MS, Timing};
use crate::{
    Action, Command, Details, Key, Mission, ORDER_LIFE_MS, Order, Refusal, Report, Status,
};

/// How many of the latest commands an answer may be to, and how long it may take.
const OPEN_PROBES: usize = 32;
const LONGEST_ROUND_TRIP_MS: Millis = 15_000;
/// With more commands than this unanswered, a slow link has a queue, and gets time to empty it.
const BACKLOG_PROBES: u64 = 5;

pub struct Client {
    key: Key,
    next_probe: u64,
    /// The oldest probe whose answer is still awaited.
    oldest_probe: u64,
    sent_at: [Millis; OPEN_PROBES],
    /// The latest status, and when it came.
    latest: Option<(Status, Millis)>,
    details: Option<Details>,
    timing: Timing,
    /// When the last command was sent, and the last that carried an order.
    last_sent: Option<Millis>,
    last_order_sent: Millis,
    /// Both are on the boat's clock.
    last_stamp: Millis,
    last_given: Millis,
    pending: Option<Order>,
    outcome: Option<Refusal>,
    mission: Option<Mission>,
    /// Of an extended mission, what a boat of release f27ea75 can take.
    plain_mission: Option<Mission>,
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
            details: None,
            timing: Timing::default(),
            last_sent: None,
            last_order_sent: 0,
            last_stamp: 0,
            last_given: 0,
            pending: None,
            outcome: None,
            mission: None,
            plain_mission: None,
            due: 0,
            round_trip_ms: 0,
        }
    }

    /// The boat's latest report, and when it came.
    pub fn report(&self) -> Option<(&Report, Millis)> {
        self.latest.as_ref().map(|(status, at)| (&status.report, *at))
    }

    /// What the latest status said beyond its report. A boat of release f27ea75 says nothing.
    pub fn details(&self) -> Option<Details> {
        self.details
    }

    /// Whether the boat gets only the mission's waypoints and fence, since it knows of no more.
    pub fn is_mission_cut(&self) -> bool {
        self.plain_mission.is_some() && self.latest.is_some() && self.details.is_none()
    }

    /// The mission as this boat gets it.
    pub fn mission(&self) -> Option<&Mission> {
        if self.is_mission_cut() { self.plain_mission.as_ref() } else { self.mission.as_ref() }
    }

    /// When [`Self::poll`] next has a packet.
    pub fn due(&self) -> Millis {
        self.due
    }

    /// How far apart reports come: a second, or more on a slow link.
    pub fn period_ms(&self) -> Millis {
        self.timing.period()
    }

    /// The earliest that the boat's clock can be.
    fn boat_clock(&self, now: Millis) -> Millis {
        self.latest.map_or(0, |(status, at)| status.clock + now.saturating_sub(at))
    }

    /// Gives an order in place of any that is unanswered. Before the boat has been heard, any
    /// order but a stop is stale at once.
    pub fn order(&mut self, order: Order, now: Millis) {
        let mission = self.mission().map_or(order.mission, Mission::id);
        let is_new_stop = order.is_stop() && !self.pending.is_some_and(|last| last.is_stop());
        let gap = if is_new_stop { 0 } else { self.timing.order_gap() };
        let silence = self.latest.map_or(0, |(_, at)| now.saturating_sub(at));
        let moment = self.boat_clock(now) + self.timing.order_lead(silence);
        self.last_given = moment.max(self.last_given + 1);
        self.pending = Some(Order { given: self.last_given, mission, ..order });
        self.outcome = None;
        let earliest = now.max(self.last_order_sent + gap);
        self.due = earliest.min(self.due.max(now));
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
        self.plain_mission =
            mission.as_ref().filter(|whole| whole.is_extended()).map(Mission::plain);
        self.mission = mission;
        if !self.timing.is_slow() {
            self.due = now;
        }
    }

    pub fn holds_mission(&self) -> bool {
        self.mission()
            .zip(self.report())
            .is_some_and(|(mission, (report, _))| mission.id() == report.mission)
    }

    fn unsent_mission(&self) -> Option<&Mission> {
        self.mission().filter(|_| !self.holds_mission())
    }

    fn eased(&self, interval: Millis) -> Millis {
        let has_backlog = self.next_probe - self.oldest_probe > BACKLOG_PROBES;
        if self.timing.is_slow() && has_backlog { 2 * interval } else { interval }
    }

    /// The packet to send now, if one is due.
    pub fn poll(&mut self, now: Millis) -> Option<Buffer> {
        if now < self.due {
            return None;
        }
        let clock = self.boat_clock(now);
        self.last_stamp = (clock + self.timing.stamp_lead()).max(self.last_stamp + 1);
        let stamp = self.last_stamp;
        // On a slow link, the answer to a repeat may yet tell that the order was obeyed.
        let patience = ORDER_LIFE_MS + 2 * (self.timing.period() - PERIOD_MS);
        if self.pending.is_some_and(|order| clock > order.given + patience) {
            self.give_up();
        }
        if self.pending.is_some() {
            self.last_order_sent = now;
        }
        let order = self.pending.unwrap_or(Order { action: Action::None, ..Order::default() });
        let session = self.latest.map_or(0, |(status, _)| status.session);
        let command = Command { probe: self.next_probe, session, stamp, order };
        self.sent_at[self.next_probe as usize % OPEN_PROBES] = now;
        self.next_probe += 1;
        self.oldest_probe =
            self.oldest_probe.max(self.next_probe.saturating_sub(OPEN_PROBES as u64));
        let is_first = self.last_sent.replace(now).is_none();
        self.due = now
            + match self.latest {
                // Until the first answer, the link may be the slowest of all.
                None if is_first => PERIOD_MS,
                None => LONGEST_PERIOD_MS,
                Some((_, at)) if now < at + 10 * PERIOD_MS => self.eased(self.timing.retry()),
                // A boat that has long been silent is asked no faster than one that answers.
                Some(_) => self.eased(self.timing.period()),
            };
        Some(packet::seal(&self.key, COMMAND, &|out| {
            command.put(out);
            if let (Some(mission), Some((report, _))) = (self.unsent_mission(), self.report()) {
                mission.put_chunk(
                    if report.incoming == mission.id() { report.incoming_points } else { 0 },
                    if self.timing.is_slow() { SMALL_CHUNK_POINTS } else { CHUNK_POINTS },
                    out,
                );
            }
        }))
    }

    /// Takes a packet, and gives the report if it is authentic and new.
    pub fn receive(&mut self, packet: &[u8], now: Millis) -> Option<Report> {
        let mut body = packet::open(&self.key, STATUS, packet)?;
        let status = Status::get(&mut body)?;
        if !(self.oldest_probe..self.next_probe).contains(&status.probe) {
            return None;
        }
        self.oldest_probe = status.probe + 1;
        let round_trip = now.saturating_sub(self.sent_at[status.probe as usize % OPEN_PROBES]);
        self.timing.add(round_trip.min(LONGEST_ROUND_TRIP_MS));
        if round_trip > LONGEST_ROUND_TRIP_MS {
            return None;
        }
        self.round_trip_ms = round_trip;
        // A later boat may say more.
        self.details = Details::get(&mut body);

        let before = self.latest.replace((status, now)).map(|(before, _)| before);
        let is_new_session = before.is_none_or(|before| before.session != status.session);
        // The link can get quicker, and a simulated boat's clock can fall behind this one.
        let is_ahead = |moment| is_new_session || moment > status.clock + round_trip + PERIOD_MS;
        if is_ahead(self.last_stamp) {
            self.last_stamp = 0;
        }
        if is_ahead(self.last_given) {
            self.give_up();
            self.pending = self.pending.map(|stop| Order { given: status.clock, ..stop });
            self.last_given = status.clock;
        } else if self.pending.take_if(|order| order.given == status.report.order).is_some() {
            self.outcome = Some(status.report.refusal);
        }
        let has_moved = before
            .is_some_and(|before| before.report.incoming_points != status.report.incoming_points);
        self.due = match (self.pending, self.unsent_mission()) {
            _ if is_new_session => now,
            (_, Some(_)) if has_moved && !self.timing.is_slow() => now,
            (None, None) => self.last_sent.unwrap_or(now) + self.eased(self.timing.period()),
            _ => self.due,
        };
        Some(status.report)
    }
}
