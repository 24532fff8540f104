//! Turns the operator's orders and missions into tasks, or refuses them.

use vehicle_link::{Action, Cause, Mode, ORDER_LIFE_MS, Order, Refusal};
use vehicle_wire::Millis;
use vehicle_wire::geo::Chart;

use super::{Law, Task, Waypoints};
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
        let refusal = self.obey(order, may_sail, now).err();
        self.guidance.answered = (order.given, refusal.unwrap_or(Refusal::None));
        refusal.is_none()
    }

    /// A boat that is under way goes on to the waypoint of the same number, or to the last.
    pub(crate) fn adopt_mission(&mut self) {
        let waypoints = self.missions.held.waypoints();
        let task = &mut self.guidance.task;
        task.waypoint = task.waypoint.min(waypoints.len().saturating_sub(1));
        if Waypoints::of(self.guidance.mode) == Waypoints::InTurn {
            let previous = task.waypoint.checked_sub(1).map(|index| waypoints[index]);
            task.from = previous.unwrap_or(self.navigation.position);
        }
        self.guidance.has_new_task = true;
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
        let task = self.plan(order, mode, now)?;
        if mode != Mode::Idle {
            if self.mode() == Mode::Idle && !may_sail() {
                return Err(Refusal::Updating);
            }
            // Unless the manifest names a home, it is where the boat first got under way.
            self.guidance.home.get_or_insert(self.navigation.position);
        }
        self.outputs.must_reset_nodes |= order.action == Action::ResetNodes;
        self.guidance.task = task;
        self.guidance.orders_from = self.guidance.orders_from.max(order.given.min(now));
        self.enter(mode, Cause::Order);
        if mode == Mode::Manual {
            self.thrust = task.thrust;
        }
        Ok(())
    }

    /// The task that an order amounts to, if the boat can take it on.
    fn plan(&self, order: &Order, mode: Mode, now: Millis) -> Result<Task, Refusal> {
        if let Some(refusal) = self.monitors.refusal(mode) {
            return Err(refusal);
        }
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
        if used == Waypoints::First {
            task.waypoint = 0;
        } else if order.waypoint == Order::CARRY_ON {
            if Waypoints::of(self.mode()) == Waypoints::InTurn {
                task.from = self.guidance.task.from;
            }
        } else if usize::from(order.waypoint) < waypoints.len() {
            task.waypoint = order.waypoint.into();
        } else {
            return Err(Refusal::Range);
        }
        let is_far = |&to| Chart::around(self.navigation.position).offset(to).length() > FAR_M;
        if waypoints.get(task.waypoint).is_some_and(is_far) { Err(Refusal::Far) } else { Ok(()) }
    }
}
