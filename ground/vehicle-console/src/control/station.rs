//! The console's dealings with one boat: requests and packets in, packets out. It has no clock.

use std::sync::Arc;

use vehicle_link::{
    Action, Alarms, Cause, Client, Details, Key, Mission, Mode, Order, Phase, Reason, Refusal,
    Report,
};
use vehicle_pilot::Options;
use vehicle_wire::{Buffer, Millis};

use super::place::{Place, follows_route};
use super::request::{self, Request, Side, Trim};
use super::route::{carry_over, left_out};
use crate::profile::Profile;

/// How far apart reports come on a quick link.
const QUICK_PERIOD_MS: Millis = 1000;
/// An order given blind could restart a boat that has stopped itself meanwhile.
const NO_LINK: &str = "there is no link, so only a stop can be ordered";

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
    /// How far the boat keeps from the fence and from obstacles.
    pub margin_m: f64,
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
    place: Place,
}

impl Station {
    /// There must be a key.
    pub fn new(profile: Profile, keys: Vec<Key>) -> Self {
        let client = |&key| Client::new(key, fastrand::u64(..));
        Self {
            speed: (100.0 * profile.cruise_m_s / profile.max_speed_m_s).round().min(100.0) as i16,
            profile: Arc::new(profile),
            news: News::default(),
            margin_m: Options::default().margin_m,
            client: client(&keys[0]),
            other_clients: keys[1..].iter().map(client).collect(),
            report: None,
            unanswered: None,
            obeyed: None,
            has_ordered: false,
            upload: None,
            start: None,
            sent: None,
            place: Place::default(),
        }
    }

    /// What the boat last said beyond its report. One of release f27ea75 says nothing.
    pub fn details(&self) -> Option<Details> {
        self.client.details()
    }

    /// Whether the boat is known to take only waypoints and a fence.
    pub fn is_old_boat(&self) -> bool {
        self.report.is_some() && self.details().is_none()
    }

    /// The mission aboard, if this console knows it.
    fn held(&self) -> Option<&Arc<Mission>> {
        self.sent
            .as_ref()
            .filter(|sent| self.report.is_some_and(|report| report.mission == sent.id()))
    }

    /// Whether the boat has left its mission part way, and knows where.
    pub fn is_interrupted(&self) -> bool {
        let has_mission = self.report.is_some_and(|report| report.mission != 0);
        self.place.is_aboard && has_mission && !follows_route(self.doing().mode)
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
            let lines = mission.obstacles().chain([mission.waypoints(), mission.fence()]);
            // The steps come last, and are not counted.
            (100 * usize::from(points) / lines.map(<[_]>::len).sum::<usize>().max(1)).min(100)
        };
        State {
            report: self.report,
            age_ms: self.age_ms(now),
            is_stale: self.is_stale(now),
            doing: self.doing(),
            is_unanswered: self.unanswered.is_some(),
            speed: self.speed,
            held: self.held().cloned(),
            upload: self.upload.as_ref().map(arrived),
            next: self.place.next,
        }
    }

    /// Whether the boat may be moving at this console's order.
    pub fn is_under_our_control(&self) -> bool {
        let moves = |mode| mode != Mode::Idle;
        let will_move = self.details().is_some_and(|details| details.phase() == Phase::Suspended);
        self.has_ordered
            && (will_move
                || moves(self.doing().mode)
                || self.report.is_some_and(|report| moves(report.mode)))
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
            _ if is_stale => return Err(NO_LINK),
            // A leg's own speed would override a zero.
            Request::Trim(Trim::Speed(0), Side::Both) if self.may_sail_at_leg_speed(doing.mode) => {
                Order::enter(Mode::Idle)
            }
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

    fn may_sail_at_leg_speed(&self, mode: Mode) -> bool {
        let has_speeds = |mission: &Arc<Mission>| {
            (0..mission.waypoints().len()).any(|index| mission.step(index).speed_mm_s != 0)
        };
        (follows_route(mode) || mode == Mode::GoToFirst)
            && !self.is_old_boat()
            && (self.held().is_none_or(has_speeds) || self.upload.as_ref().is_some_and(has_speeds))
    }

    /// Goes on with the mission that the boat holds, whatever is on screen.
    pub fn resume(&mut self, now: Millis) -> Result<(), &'static str> {
        let report = self.report.filter(|_| !self.is_stale(now)).ok_or(NO_LINK)?;
        if report.mission == 0 {
            return Err("the boat holds no mission");
        } else if self.upload.is_some() {
            return Err("another mission is being sent");
        }
        let is_own_place =
            self.place.is_aboard || (self.held().is_none() && report.cause != Cause::Done);
        let waypoint = if is_own_place { Order::CARRY_ON } else { self.place.next as u16 };
        let mode = self.place.mode.unwrap_or(Mode::Path);
        self.send_order(Order { mission: report.mission, waypoint, ..Order::enter(mode) }, now);
        Ok(())
    }

    /// Stops the boat, and makes its position its home.
    pub fn set_home(&mut self, now: Millis) -> Result<(), &'static str> {
        if self.is_stale(now) {
            return Err(NO_LINK);
        } else if self.is_old_boat() {
            return Err("this boat's software is too old to be given a home; update it");
        }
        self.start = None;
        self.send_order(Order { waypoint: Order::SET_HOME, ..Order::enter(Mode::Idle) }, now);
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
        let has_bounds = !mission.fence().is_empty() || mission.obstacles().next().is_some();
        if mission.waypoints().is_empty() && (is_needed || !has_bounds) {
            return Err("the mission has no waypoints; tap the map to add some");
        } else if mission.waypoints().is_empty() && mission.fence().is_empty() && self.is_old_boat()
        {
            return Err("this boat's software is too old to take obstacles; update it");
        }
        self.client.set_mission(Some(Mission::clone(mission)), now);
        if self.client.is_mission_cut() {
            self.news.complaints.push(left_out(mission));
        }
        self.upload = self.client.mission().cloned().map(Arc::new);
        self.start = start.or(self.start);
        self.finish_upload(false, now);
        Ok(())
    }

    /// Once the boat holds the mission, gives the order that was waiting for it.
    /// `is_new` tells whether it held another until now.
    fn finish_upload(&mut self, is_new: bool, now: Millis) {
        let Some(report) = self.report else { return };
        let Some(mission) = self.upload.take_if(|mission| mission.id() == report.mission) else {
            return;
        };
        // Left with the client, it would be sent again over any other console's.
        self.client.set_mission(None, now);
        let (doing, old) = (self.doing(), self.sent.replace(Arc::clone(&mission)));
        let place = &mut self.place;
        if is_new {
            place.next = match old {
                Some(old) if old == mission => place.next,
                Some(old) => carry_over(old.waypoints(), mission.waypoints(), place.next),
                None if follows_route(report.mode) => report.waypoint.into(),
                None => 0,
            };
            place.is_aboard = false;
        }
        let is_on_course = follows_route(doing.mode) && usize::from(report.waypoint) == place.next;
        let correction = (follows_route(doing.mode) && !is_on_course).then_some((doing.mode, None));
        if let Some((mode, chosen)) = self.start.take().or(correction) {
            // A waypoint's number would cost the boat its count of laps.
            let knows_place = is_on_course || (place.is_aboard && self.client.details().is_some());
            let onward = if knows_place { Order::CARRY_ON } else { place.next as u16 };
            let waypoint = chosen.unwrap_or(onward);
            self.send_order(Order { mission: mission.id(), waypoint, ..Order::enter(mode) }, now);
        }
    }

    fn take_outcome(&mut self) {
        let Some(outcome) = self.client.outcome() else { return };
        let Some(order) = self.unanswered.take() else { return };
        let sets_home = order.is_stop() && order.waypoint == Order::SET_HOME;
        let what = match order.action {
            Action::ResetNodes => "reset",
            _ if sets_home => "the new home",
            _ => order.mode.name(),
        };
        match outcome {
            Refusal::None => {
                self.obeyed = self.report.map(|report| Order { given: report.order, ..order });
                self.news.complaints.extend(sets_home.then(|| "home is now here".to_owned()));
            }
            refusal => {
                // An order that was never answered has nothing to do with the last objection.
                let details = self.details().filter(|_| refusal != Refusal::Stale);
                let why = details.and_then(Details::objection).map_or(refusal.name(), Reason::name);
                let verb = if sets_home { "taken" } else { "obeyed" };
                self.news.complaints.push(format!("{what} was not {verb}: {why}"));
            }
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
        let has_new_mission = self.report.is_none_or(|before| before.mission != report.mission);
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
        let held = self.held().cloned();
        // A mission that has just arrived numbers its waypoints anew.
        let has_arrived = self.upload.as_ref().is_some_and(|upload| upload.id() == report.mission);
        if !has_arrived {
            if has_new_mission && held.is_none() && report.mission != 0 {
                self.place.meet_mission(&report);
            }
            self.place.follow(&before, &report, held.as_deref());
        }
        self.finish_upload(true, now);
    }
}
