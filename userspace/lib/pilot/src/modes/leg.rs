//! A straight leg, as seen from the boat. The modes that go somewhere share it.

use vehicle_link::Mode;
use vehicle_wire::geo::{Point, Vector};

use super::{Demand, Scene, Task};
use crate::helm::{Direction, Steering};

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
    pub fn unfinished(task: &mut Task, end: Point, scene: &Scene<'_>) -> Option<Self> {
        let chart = &scene.chart;
        let way = chart.offset(end);
        let line = way - chart.offset(task.from);
        let (length, radius) = (line.length(), scene.config.arrival_radius_m);
        if way.along(way) <= radius * radius || way.along(line) <= 0.0 {
            return None;
        }
        let direction = Vector { north: line.north / length, east: line.east / length };
        task.cross_track = -way.across(direction);
        Some(Self { way, direction })
    }

    /// The mission's present leg, or else what to do instead.
    pub fn of_mission(task: &mut Task, scene: &Scene<'_>) -> Result<Self, Demand> {
        for _ in 0..MAX_PASSED {
            let &end = scene.waypoints.get(task.waypoint).ok_or(Demand::Arrived(Mode::Idle))?;
            if let Some(leg) = Self::unfinished(task, end, scene) {
                return Ok(leg);
            } else if task.waypoint + 1 == scene.waypoints.len() {
                return Err(Demand::Arrived(Mode::Idle));
            }
            (task.from, task.waypoint) = (end, task.waypoint + 1);
        }
        Err(Demand::heading(scene.navigation.heading(), task.speed))
    }

    pub fn point_at_end(&self, task: &Task) -> Demand {
        Demand::heading(self.way.bearing(), task.speed)
    }

    /// Makes for a point on the line, the look-ahead distance further on.
    pub fn follow(&self, task: &Task, scene: &Scene<'_>) -> Demand {
        let (ahead, aside) = (scene.config.lookahead_m, -task.cross_track);
        let reach = Vector { north: ahead, east: aside }.length();
        let course = self.direction.veered(ahead / reach, aside / reach);
        Demand::Steer(Steering { direction: Direction::Course(course), speed: task.speed })
    }
}
