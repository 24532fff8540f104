//! Turns the operator's orders and missions into tasks, or refuses them.

use vehicle_link::{Action, Mode, ORDER_LIFE_MS, Order, Reason, Refusal};
use vehicle_wire::Millis;

use super::{Law, Task, Way, Waypoints};
use crate::Pilot;

/// A mission that starts farther away than this is taken for a mistake.
const FAR_M: f64 = 100_000.0;

impl Pilot {
    /// Answers an order, unless that has been done, and tells whether it is obeyed now. `may_sail`
    /// is asked before the boat leaves idle mode.
    pub(crate) fn take_order(
        &mut self,
        order: &Order,
        may_sail: &mut dyn FnMut() -> bool,
        now: Millis,
    ) -> bool {
        let is_answered = order.given == self.guidance.answered.0 && !order.is_stop();
        if order.action == Action::None || is_answered {
            return false;
        }
        self.guidance.objection = Reason::Start;
        let refusal = self.obey(order, may_sail, now).err();
        self.guidance.answered = (order.given, refusal.unwrap_or(Refusal::None));
        refusal.is_none() || order.is_stop()
    }

    /// A boat that is under way goes on to the waypoint of the same number, or to the last.
    pub(crate) fn adopt_mission(&mut self) {
        let mission = &self.missions.held;
        let task = &mut self.guidance.task;
        let last = mission.waypoints().len().saturating_sub(1);
        task.waypoint = task.waypoint.min(last);
        task.is_returning &= task.waypoint == last && mission.returns_home();
        task.waited_s = None;
        if Waypoints::of(self.guidance.mode) != Waypoints::Unused {
            let previous = task.waypoint.checked_sub(1).filter(|_| task.way == Way::Direct);
            task.from =
                previous.map_or(self.estimate.motion.position, |index| mission.waypoints()[index]);
            task.way = if previous.is_some() { Way::Direct } else { Way::Unplanned };
        }
        self.guidance.command = None;
        self.guidance.has_new_task = true;
        self.check_geofence();
    }

    fn obey(
        &mut self,
        order: &Order,
        may_sail: &mut dyn FnMut() -> bool,
        now: Millis,
    ) -> Result<(), Refusal> {
        let is_current = order.given > self.guidance.orders_from
            && (now.saturating_sub(ORDER_LIFE_MS)..now + 1000).contains(&order.given);
        if !is_current && !order.is_stop() {
            return Err(Refusal::Stale);
        }
        let mode = if order.action == Action::ResetNodes { Mode::Idle } else { order.mode };
        if let Some((refusal, reason)) = self.objection(mode) {
            self.guidance.objection = reason;
            return Err(refusal);
        }
        let task = self.plan(order, mode, now)?;
        if mode != Mode::Idle {
            if self.mode() == Mode::Idle && !may_sail() {
                return Err(Refusal::Updating);
            }
            // Unless the manifest names a home, it is where the boat first got under way.
            self.set_home(self.home());
        }
        self.outputs.must_reset_nodes |= order.action == Action::ResetNodes;
        self.monitors.take_order(!order.is_stop());
        self.guidance.task = task;
        self.guidance.orders_from = self.guidance.orders_from.max(order.given.min(now));
        self.enter(mode, Reason::Order);
        if order.is_stop() && order.waypoint == Order::SET_HOME {
            if !self.trusts_position() {
                return Err(Refusal::NoNavigation);
            }
            self.set_home(self.estimate.motion.position);
            self.memory.is_home_set = true;
        }
        Ok(())
    }

    /// The task that an order amounts to, if the boat can take it on.
    fn plan(&self, order: &Order, mode: Mode, now: Millis) -> Result<Task, Refusal> {
        let ordered = f64::from(order.speed_mm_s) / 1000.0;
        let is_in_range = ordered <= self.config.max_speed_m_s && order.heading_cdeg < 36_000;
        if !is_in_range && mode != Mode::Idle {
            return Err(Refusal::Range);
        }
        let speed = if order.speed_mm_s == 0 { self.config.cruise_m_s } else { ordered };
        let mut task = self.new_task(mode, speed);
        let law = Law::of(mode);
        (law.accept)(order, &mut task, &self.context(), now)?;
        if law.waypoints != Waypoints::Unused {
            self.choose_waypoint(order, law.waypoints, &mut task)?;
        }
        Ok(task)
    }

    fn choose_waypoint(
        &self,
        order: &Order,
        used: Waypoints,
        task: &mut Task,
    ) -> Result<(), Refusal> {
        let waypoints = self.missions.held.waypoints();
        if order.mission != self.missions.held.id() || waypoints.is_empty() {
            return Err(Refusal::Mission);
        }
        if used == Waypoints::InTurn && order.waypoint == Order::CARRY_ON {
            if Waypoints::of(self.mode()) == Waypoints::InTurn {
                *task = Task { speed: task.speed, ..self.guidance.task };
            }
        } else {
            task.waypoint = if used == Waypoints::First { 0 } else { order.waypoint.into() };
            task.lap = 0;
            task.is_returning = false;
        }
        let &to = waypoints.get(task.waypoint).ok_or(Refusal::Range)?;
        if self.estimate.chart().offset(to).length() > FAR_M { Err(Refusal::Far) } else { Ok(()) }
    }
}
