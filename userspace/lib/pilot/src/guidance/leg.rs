//! A straight leg, as seen from the boat. The modes that go somewhere share it.

use vehicle_link::Mode;
use vehicle_wire::geo::{Point, Vector};

use super::steering::{Direction, Steering};
use super::{Context, Demand, Task};

/// How many waypoints one cycle may pass, which bounds its time.
const MAX_PASSED: usize = 8;

pub struct Leg {
    /// From the boat to the leg's end.
    way: Vector,
    /// Along the leg, one metre long.
    direction: Vector,
}

impl Leg {
    /// The leg to `end`, unless the boat is within the arrival radius or past the finish line,
    /// which runs through the end at right angles. So no current can make it orbit a waypoint.
    pub fn unfinished(task: &mut Task, end: Point, context: &Context<'_>) -> Option<Self> {
        let chart = &context.chart;
        let way = chart.offset(end);
        let line = way - chart.offset(task.from);
        let (length, radius) = (line.length(), context.config.arrival_radius_m);
        if way.along(way) <= radius * radius || way.along(line) <= 0.0 {
            return None;
        }
        let direction = Vector { north: line.north / length, east: line.east / length };
        task.cross_track = -way.across(direction);
        Some(Self { way, direction })
    }

    /// The mission's present leg, or else what to do instead.
    pub fn of_mission(task: &mut Task, context: &Context<'_>) -> Result<Self, Demand> {
        let waypoints = context.waypoints;
        for _ in 0..MAX_PASSED {
            let &end = waypoints.get(task.waypoint).ok_or(Demand::Arrived(Mode::Idle))?;
            if let Some(leg) = Self::unfinished(task, end, context) {
                return Ok(leg);
            } else if task.waypoint + 1 == waypoints.len() {
                return Err(Demand::Arrived(Mode::Idle));
            }
            task.from = end;
            task.waypoint += 1;
        }
        Err(Demand::heading(context.navigation.heading(), task.speed))
    }

    pub fn point_at_end(&self, task: &Task) -> Demand {
        Demand::heading(self.way.bearing(), task.speed)
    }

    /// Line-of-sight guidance: aims at the point on the line that is the look-ahead distance on.
    pub fn follow(&self, task: &Task, context: &Context<'_>) -> Demand {
        let (ahead, aside) = (context.config.lookahead_m, -task.cross_track);
        let reach = Vector { north: ahead, east: aside }.length();
        let course = self.direction.veered(ahead / reach, aside / reach);
        Demand::Steer(Steering { direction: Direction::Course(course), speed: task.speed })
    }
}
