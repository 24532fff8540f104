//! The console: orders and missions in, reports out.

use vehicle_bus::messages::FULL_THRUST;
use vehicle_bus::node;
use vehicle_link::{Action, Cause, Mode, ORDER_LIFE_MS, Order, Refusal, Report};
use vehicle_wire::geo::Chart;
use vehicle_wire::{Buffer, Millis, geo};

use crate::modes::Task;
use crate::{Dropped, Pilot, count};

/// A mission that starts farther away than this is taken for a mistake.
const FAR_M: f64 = 100_000.0;

/// A command that is to be answered.
pub struct Exchange {
    probe: u64,
    /// Whether [`Pilot::propel`] is due before the answer.
    pub changes_thrust: bool,
}

impl Pilot {
    /// Takes a packet. `may_sail` is asked before the boat leaves idle mode.
    pub fn command(
        &mut self,
        packet: &[u8],
        may_sail: &mut dyn FnMut() -> bool,
        now: Millis,
    ) -> Option<Exchange> {
        let request = self.server.receive(packet, now);
        let Some(request) = request.as_ref().filter(|request| request.is_fresh) else {
            // A console's first command names no session, and is no fault.
            if request.as_ref().is_none_or(|request| request.command.session != 0) {
                count(&mut self.dropped.packets);
            }
            return request
                .map(|request| Exchange { probe: request.command.probe, changes_thrust: false });
        };
        // A gap in the link counts even if this packet ends it before the watchdog has run.
        let mut changes_thrust = self.watchdog(now);
        self.until.link = now + self.config.link_timeout;
        if !request.chunk.is_empty() {
            match self.missions.receive(request.chunk) {
                Some(true) => self.adopt_mission(),
                Some(false) => {}
                None => count(&mut self.dropped.packets),
            }
        }
        changes_thrust |= self.watchdog(now);

        let order = request.command.order;
        if order.action != Action::None && (order.given != self.answered.0 || order.is_stop()) {
            let refusal = self.obey(&order, may_sail, now).err();
            self.answered = (order.given, refusal.unwrap_or(Refusal::None));
            changes_thrust |= refusal.is_none();
        }
        Some(Exchange { probe: request.command.probe, changes_thrust })
    }

    /// A boat that is under way goes on to the waypoint of the same number, or to the last.
    fn adopt_mission(&mut self) {
        let waypoints = self.missions.held.waypoints();
        self.task.waypoint = self.task.waypoint.min(waypoints.len().saturating_sub(1));
        if matches!(self.mode, Mode::Play | Mode::Path) {
            let previous = self.task.waypoint.checked_sub(1).map(|index| waypoints[index]);
            self.task.from = previous.unwrap_or(self.navigation.position);
        }
        self.has_new_task = true;
        self.take_bearings();
    }

    fn obey(
        &mut self,
        order: &Order,
        may_sail: &mut dyn FnMut() -> bool,
        now: Millis,
    ) -> Result<(), Refusal> {
        let is_current = order.given > self.orders_from
            && (now.saturating_sub(ORDER_LIFE_MS)..now + 1000).contains(&order.given);
        if !is_current && !order.is_stop() {
            return Err(Refusal::Stale);
        }
        let mode = if order.action == Action::ResetNodes { Mode::Idle } else { order.mode };
        let task = self.plan(order, mode, now)?;
        if mode != Mode::Idle {
            if self.mode == Mode::Idle && !may_sail() {
                return Err(Refusal::Updating);
            }
            // Unless the manifest names a home, it is where the boat first got under way.
            self.home.get_or_insert(self.navigation.position);
        }
        self.must_reset_nodes |= order.action == Action::ResetNodes;
        (self.task, self.orders_from) = (task, self.orders_from.max(order.given.min(now)));
        self.enter(mode, Cause::Order);
        if mode == Mode::Manual {
            self.thrust = task.thrust;
        }
        Ok(())
    }

    /// The task that an order amounts to, if the boat can take it on.
    fn plan(&self, order: &Order, mode: Mode, now: Millis) -> Result<Task, Refusal> {
        let ordered = f64::from(order.speed_mm_s) / 1000.0;
        let speed = if order.speed_mm_s == 0 { self.config.cruise_m_s } else { ordered };
        let mut task = Task { waypoint: self.task.waypoint, ..self.new_task(mode, speed) };
        let is_sane = |thrust: i16| (-FULL_THRUST..=FULL_THRUST).contains(&thrust);
        if let Some(refusal) = self.hindrance(mode) {
            return Err(refusal);
        }
        let held = &self.missions.held;
        match mode {
            Mode::Idle => {}
            _ if ordered > self.config.max_speed_m_s || order.heading_cdeg >= 36_000 => {
                return Err(Refusal::Range);
            }
            Mode::Manual if !is_sane(order.port) || !is_sane(order.starboard) => {
                return Err(Refusal::Range);
            }
            Mode::Manual => task.thrust = [order.port, order.starboard],
            Mode::Heading => task.heading = geo::from_centidegrees(order.heading_cdeg),
            Mode::Grex if !self.grex.is_steering(now) => return Err(Refusal::NoGrex),
            Mode::Grex | Mode::Hold | Mode::Home => {}
            _ if order.mission != held.id() || held.waypoints().is_empty() => {
                return Err(Refusal::Mission);
            }
            Mode::GoToFirst => task.waypoint = 0,
            Mode::Play | Mode::Path if order.waypoint == Order::CARRY_ON => {
                if matches!(self.mode, Mode::Play | Mode::Path) {
                    task.from = self.task.from;
                }
            }
            Mode::Play | Mode::Path if usize::from(order.waypoint) >= held.waypoints().len() => {
                return Err(Refusal::Range);
            }
            Mode::Play | Mode::Path => task.waypoint = order.waypoint.into(),
        }
        let is_far = |&to| Chart::around(self.navigation.position).offset(to).length() > FAR_M;
        if matches!(mode, Mode::GoToFirst | Mode::Play | Mode::Path)
            && held.waypoints().get(task.waypoint).is_some_and(is_far)
        {
            return Err(Refusal::Far);
        }
        Ok(task)
    }

    pub fn answer(&self, exchange: &Exchange, now: Millis) -> Buffer {
        self.server.answer(exchange.probe, self.report(now), now)
    }

    pub fn report(&self, now: Millis) -> Report {
        let (bad_nodes, silent_nodes) = self.nodes.bad_and_silent(now);
        let (incoming, incoming_points) = self.missions.progress();
        let [port_rpm, starboard_rpm] = node::PROPELLERS.map(|node| self.nodes.reading(node));
        let Dropped { frames, packets, lines, readings, .. } = self.dropped;
        Report {
            mode: self.mode,
            cause: self.cause,
            alarms: self.alarms,
            order: self.answered.0,
            refusal: self.answered.1,
            position: self.navigation.position,
            heading_cdeg: self.navigation.heading_cdeg,
            north_mm_s: self.navigation.north_mm_s,
            east_mm_s: self.navigation.east_mm_s,
            reference_cdeg: geo::to_centidegrees(self.helm.reference),
            port: self.thrust[0],
            starboard: self.thrust[1],
            port_rpm,
            starboard_rpm,
            batteries: node::BATTERIES.map(|node| self.nodes.reading(node).clamp(0, 100) as u8),
            waypoint: self.task.waypoint as u16,
            cross_track_cm: (self.task.cross_track * 100.0) as i16,
            mission: self.missions.held.id(),
            incoming,
            incoming_points,
            bad_nodes,
            silent_nodes,
            log_free_mb: self.log.free_mb,
            dropped: [frames, packets, lines, readings].into_iter().fold(0, u32::wrapping_add)
                as u16,
        }
    }
}
