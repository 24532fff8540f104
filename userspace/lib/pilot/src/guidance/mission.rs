//! Goes through a mission: its legs and their speeds, its waits and repeats, and the way home.

use vehicle_link::{Mission, Step};
use vehicle_route::Leg;
use vehicle_wire::geo;

use super::leg::{self, Target};
use super::{Context, Demand, Steering, Task, Way, station};

/// How many waypoints one cycle may pass, which bounds its time.
const MAX_PASSED: usize = 8;

/// The waypoint after the task's, and the lap that the boat is then in.
fn next(task: &Task, step: Step) -> (usize, u16) {
    match step.repeats {
        0 => (task.waypoint + 1, task.lap),
        Step::FOREVER => (step.repeat_from.into(), task.lap.saturating_add(1)),
        repeats if task.lap < repeats => (step.repeat_from.into(), task.lap + 1),
        _ => (task.waypoint + 1, 0),
    }
}

/// An arc is one only from the waypoint before it.
fn sweep(mission: &Mission, from: geo::Point, index: usize) -> f64 {
    let is_from_previous = index > 0 && mission.waypoints()[index - 1] == from;
    if is_from_previous { geo::from_centidegrees(mission.step(index).arc_cdeg) } else { 0.0 }
}

pub fn guide(task: &mut Task, holds_line: bool, context: &Context<'_>) -> Demand {
    let (mission, waypoints) = (context.mission, context.mission.waypoints());
    for _ in 0..MAX_PASSED {
        let Some(&to) = waypoints.get(task.waypoint) else { return Demand::Arrived };
        let step = mission.step(task.waypoint);
        let speed = match step.speed_mm_s {
            0 => task.speed,
            own => (f64::from(own) / 1000.0).min(context.config.max_speed_m_s),
        };
        if task.is_returning {
            let steering = leg::sail(task, Target::end(task.station, speed, true), context);
            return steering.map_or(Demand::Arrived, Demand::Steer);
        }
        let (following, lap) = next(task, step);
        if task.waited_s.is_none() {
            let onward = waypoints.get(following).filter(|_| step.wait_s == 0).map(|&after| {
                let [from, after] = [to, after].map(|point| context.chart.offset(point));
                Leg::new(from, after, sweep(mission, to, following)).entry
            });
            let sweep = sweep(mission, task.from, task.waypoint);
            if let Some(steering) =
                leg::sail(task, Target { to, sweep, speed, onward, holds_line }, context)
            {
                return Demand::Steer(steering);
            }
        }
        let waited = task.waited_s.map_or(0.0, |waited| waited + context.seconds);
        if waited < step.wait_s.into() || step.wait_s == Step::FOREVER {
            task.waited_s = Some(waited);
            return station::keep(task, to, context);
        }
        task.waited_s = None;
        task.lap = lap;
        if following < waypoints.len() {
            task.waypoint = following;
        } else if mission.returns_home() {
            task.is_returning = true;
            task.way = Way::Unplanned;
        } else {
            return Demand::Arrived;
        }
    }
    Demand::Steer(Steering::towards(context.motion.bow, task.speed))
}
