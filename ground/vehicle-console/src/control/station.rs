//! The console's dealings with one boat: requests and packets in, packets out. It has no clock.

use std::sync::Arc;

use vehicle_link::{Action, Alarms, Cause, Client, Key, Mission, Mode, Order, Refusal, Report};
use vehicle_wire::{Buffer, Millis};

use super::request::{self, Request, Side, Trim};
use super::route::carry_over;
use crate::profile::Profile;

/// How far apart reports come on a quick link.
const QUICK_PERIOD_MS: Millis = 1000;

/// What is known of a boat at one moment.
#[derive(Clone, Default)]
pub struct State {
    pub report: Option<Report>,
    pub age_ms: Millis,
    pub is_stale: bool,
    /// What the boat was last told, or else what it says that it does.
    pub doing: Order,
    pub is_unanswered: bool,
    /// For the automatic modes, in percent.
    pub speed: i16,
    /// The mission aboard, if this console knows it.
    pub held: Option<Arc<Mission>>,
    /// How much of a mission that is being sent has arrived, in percent.
    pub upload: Option<usize>,
    /// The waypoint that the boat makes for, or would if it were started.
    pub next: usize,
}

/// What has happened since the window last asked.
#[derive(Default)]
pub struct News {
    pub reports: Vec<(Millis, Report)>,
    pub complaints: Vec<String>,
}

/// A mode to enter as soon as the boat holds the mission, and the waypoint to begin with.
type Start = (Mode, Option<u16>);

pub struct Station {
    pub profile: Arc<Profile>,
    pub news: News,
    client: Client,
    /// One for each further key, until the boat has answered.
    other_clients: Vec<Client>,
    /// The latest report, less an alarm that only says that the console is new.
    report: Option<Report>,
    speed: i16,
    unanswered: Option<Order>,
    /// The last order that was obeyed, with the name that reports know it by.
    obeyed: Option<Order>,
    has_ordered: bool,
    upload: Option<Arc<Mission>>,
    start: Option<Start>,
    /// The last mission that was seen aboard. The boat may have lost it since.
    sent: Option<Arc<Mission>>,
    next: usize,
}

fn follows_route(mode: Mode) -> bool {
    matches!(mode, Mode::Path | Mode::Play)
}

impl Station {
    /// There must be a key.
    pub fn new(profile: Profile, keys: Vec<Key>) -> Self {
        let client = |&key| Client::new(key, fastrand::u64(..));
        Self {
            speed: (100.0 * profile.cruise_m_s / profile.max_speed_m_s).round().min(100.0) as i16,
            profile: Arc::new(profile),
            news: News::default(),
            client: client(&keys[0]),
            other_clients: keys[1..].iter().map(client).collect(),
            report: None,
            unanswered: None,
            obeyed: None,
            has_ordered: false,
            upload: None,
            start: None,
            sent: None,
            next: 0,
        }
    }

    fn age_ms(&self, now: Millis) -> Millis {
        now.saturating_sub(self.client.report().map_or(0, |(_, at)| at))
    }

    fn is_stale(&self, now: Millis) -> bool {
        // On a slow link too, one report may be lost.
        let allowance = 2 * self.client.period_ms().saturating_sub(QUICK_PERIOD_MS);
        self.report.is_none() || self.age_ms(now) >= self.profile.stale_ms + allowance
    }

    /// What a change starts from. Once the boat has stopped itself, that is no earlier thrust.
    fn doing(&self) -> Order {
        let report = self.report.unwrap_or_default();
        // The reference in a report lags the order by a cycle.
        let ours =
            self.obeyed.filter(|order| order.given == report.order && order.mode == report.mode);
        self.unanswered.unwrap_or(Order {
            port: report.port,
            starboard: report.starboard,
            heading_cdeg: ours.map_or(report.reference_cdeg, |order| order.heading_cdeg),
            mission: report.mission,
            waypoint: Order::CARRY_ON,
            ..Order::enter(report.mode)
        })
    }

    pub fn state(&self, now: Millis) -> State {
        let report = self.report.unwrap_or_default();
        let arrived = |mission: &Arc<Mission>| {
            let points = if report.incoming == mission.id() { report.incoming_points } else { 0 };
            100 * usize::from(points) / (mission.waypoints().len() + mission.fence().len()).max(1)
        };
        State {
            report: self.report,
            age_ms: self.age_ms(now),
            is_stale: self.is_stale(now),
            doing: self.doing(),
            is_unanswered: self.unanswered.is_some(),
            speed: self.speed,
            held: self.sent.clone().filter(|mission| mission.id() == report.mission),
            upload: self.upload.as_ref().map(arrived),
            next: self.next,
        }
    }

    /// Whether the boat may be moving at this console's order.
    pub fn is_under_our_control(&self) -> bool {
        let moves = |mode| mode != Mode::Idle;
        self.has_ordered
            && (moves(self.doing().mode) || self.report.is_some_and(|report| moves(report.mode)))
    }

    fn send_order(&mut self, order: Order, now: Millis) {
        let wanted = f64::from(self.speed) * 10.0 * self.profile.max_speed_m_s;
        // On the wire a speed of zero means the cruising speed.
        let order = Order { speed_mm_s: (wanted as u16).max(1), ..order };
        // The client would name the mission that is still on its way.
        self.client.set_mission(None, now);
        self.client.order(order, now);
        self.client.set_mission(self.upload.as_deref().cloned(), now);
        self.unanswered = Some(order);
        self.has_ordered |= order.mode != Mode::Idle;
    }

    /// `mission` is the one on screen.
    pub fn request(
        &mut self,
        request: Request,
        mission: &Arc<Mission>,
        now: Millis,
    ) -> Result<(), &'static str> {
        let (doing, is_stale) = (self.doing(), self.is_stale(now));
        let order = match request {
            Request::Enter(Mode::Idle) => Order::enter(Mode::Idle),
            Request::Trim(Trim::Speed(0), _) if is_stale => Order::enter(Mode::Idle),
            // An order given blind could restart a boat that has stopped itself meanwhile.
            _ if is_stale => return Err("there is no link, so only a stop can be ordered"),
            Request::Reset => Order { action: Action::ResetNodes, ..Order::enter(Mode::Idle) },
            Request::SendMission => return self.begin_upload(mission, None, now),
            Request::FollowFrom(index) => {
                return self.begin_upload(mission, Some((Mode::Path, Some(index))), now);
            }
            Request::Enter(mode @ (Mode::GoToFirst | Mode::Play | Mode::Path)) => {
                return self.begin_upload(mission, Some((mode, None)), now);
            }
            Request::Enter(Mode::Manual) if doing.mode == Mode::Manual => doing,
            Request::Enter(mode) => {
                let heading_cdeg = self.report.map_or(0, |report| report.heading_cdeg);
                Order { heading_cdeg, ..Order::enter(mode) }
            }
            Request::Trim(trim, side) => return self.trim(doing, trim, side, now),
        };
        self.start = None;
        self.send_order(order, now);
        Ok(())
    }

    fn trim(
        &mut self,
        doing: Order,
        trim: Trim,
        side: Side,
        now: Millis,
    ) -> Result<(), &'static str> {
        let order = request::trim(doing, &mut self.speed, trim, side)?;
        if doing.mode == Mode::Idle {
            return Ok(());
        } else if matches!(order.mode, Mode::Manual | Mode::Idle) {
            self.start = None;
        } else if self.upload.is_some() && follows_route(order.mode) {
            // The boat may change missions before this order reaches it.
            self.start.get_or_insert((order.mode, None));
        }
        self.send_order(order, now);
        Ok(())
    }

    fn begin_upload(
        &mut self,
        mission: &Arc<Mission>,
        start: Option<Start>,
        now: Millis,
    ) -> Result<(), &'static str> {
        let is_needed = start.is_some() || follows_route(self.doing().mode);
        if mission.waypoints().is_empty() && (is_needed || mission.fence().is_empty()) {
            return Err("the mission has no waypoints; tap the map to add some");
        }
        self.upload = Some(Arc::clone(mission));
        self.start = start.or(self.start);
        self.client.set_mission(Some(Mission::clone(mission)), now);
        self.finish_upload(now);
        Ok(())
    }

    /// Once the boat holds the mission, gives the order that was waiting for it.
    fn finish_upload(&mut self, now: Millis) {
        let Some(report) = self.report else { return };
        let Some(mission) = self.upload.take_if(|mission| mission.id() == report.mission) else {
            return;
        };
        // Left with the client, it would be sent again over any other console's.
        self.client.set_mission(None, now);
        let (doing, old) = (self.doing(), self.sent.replace(Arc::clone(&mission)));
        self.next = match old {
            Some(old) if old == mission => self.next,
            Some(old) => carry_over(old.waypoints(), mission.waypoints(), self.next),
            None if follows_route(report.mode) => report.waypoint.into(),
            None => 0,
        };
        let is_on_course = follows_route(doing.mode) && usize::from(report.waypoint) == self.next;
        let correction = (follows_route(doing.mode) && !is_on_course).then_some((doing.mode, None));
        if let Some((mode, chosen)) = self.start.take().or(correction) {
            let onward = if is_on_course { Order::CARRY_ON } else { self.next as u16 };
            let waypoint = chosen.unwrap_or(onward);
            self.send_order(Order { mission: mission.id(), waypoint, ..Order::enter(mode) }, now);
        }
    }

    fn take_outcome(&mut self) {
        let Some(outcome) = self.client.outcome() else { return };
        let Some(order) = self.unanswered.take() else { return };
        let what = if order.action == Action::ResetNodes { "reset" } else { order.mode.name() };
        match outcome {
            Refusal::None => {
                self.obeyed = self.report.map(|report| Order { given: report.order, ..order });
            }
            why => self.news.complaints.push(format!("{what} was not obeyed: {}", why.name())),
        }
    }

    pub fn due(&self) -> Millis {
        self.other_clients.iter().map(Client::due).fold(self.client.due(), Millis::min)
    }

    pub(crate) fn round_trip_ms(&self) -> Millis {
        self.client.round_trip_ms
    }

    /// The packet to send now, if one is due.
    pub fn poll(&mut self, now: Millis) -> Option<Buffer> {
        if let Some(packet) = self.other_clients.iter_mut().find_map(|client| client.poll(now)) {
            return Some(packet);
        }
        if self.is_stale(now) && self.upload.take().is_some() {
            self.start = None;
            self.client.set_mission(None, now);
            self.news.complaints.push("the link was lost while the mission was being sent".into());
        }
        let packet = self.client.poll(now);
        self.take_outcome();
        packet
    }

    /// Gives the report in a packet. The first one settles which key the boat has.
    fn open(&mut self, packet: &[u8], now: Millis) -> Option<Report> {
        let report = self.client.receive(packet, now).or_else(|| {
            let mut others = self.other_clients.iter_mut().enumerate();
            let (index, report) =
                others.find_map(|(index, client)| Some((index, client.receive(packet, now)?)))?;
            self.client = self.other_clients.swap_remove(index);
            self.unanswered.into_iter().for_each(|stop| self.client.order(stop, now));
            Some(report)
        })?;
        self.other_clients.clear();
        Some(report)
    }

    pub fn receive(&mut self, packet: &[u8], now: Millis) {
        let had_link_alarm =
            self.client.report().is_some_and(|last| last.0.alarms.has(Alarms::LINK));
        let Some(mut report) = self.open(packet, now) else { return };
        // A boat answers a console's first call before it counts as a link.
        report.alarms.bits &= if had_link_alarm { !0 } else { !Alarms::LINK };
        let before = self.report.replace(report).unwrap_or(report);
        self.news.reports.push((now, report));
        self.take_outcome();

        if report.cause != Cause::Order
            && (report.mode, report.cause) != (before.mode, before.cause)
        {
            // The boat has decided for itself, and only the operator may overrule that.
            self.start = None;
            self.unanswered.take_if(|order| order.mode == before.mode && !order.is_stop());
        }
        let is_known = self.sent.as_ref().is_some_and(|mission| mission.id() == report.mission);
        if report.mode == Mode::GoToFirst
            || (report.cause, report.mode) == (Cause::Done, Mode::Idle)
        {
            self.next = 0;
        } else if follows_route(report.mode) && (is_known || self.upload.is_none()) {
            self.next = report.waypoint.into();
        }
        self.finish_upload(now);
    }
}
