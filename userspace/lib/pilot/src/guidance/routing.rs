//! The water that the boat may use, and the way through it to home or to a first waypoint.

use vehicle_link::{MAX_FENCE, MAX_OBSTACLE_CORNERS, MAX_OBSTACLES, Mode};
use vehicle_route::{Area, Boundary, Planner, Progress};
use vehicle_wire::geo::Point;

use super::Waypoints;
use crate::Pilot;

const MAX_CORNERS: usize = 2 * MAX_FENCE + MAX_OBSTACLE_CORNERS;

/// How the boat gets to the end of its present leg.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Way {
    #[default]
    Direct,
    Unplanned,
    Planning,
    /// By this node of the planner's route.
    Via(usize),
}

pub struct Routing {
    pub area: Area,
    /// Stands for the fences and the obstacles that the area was made from.
    digest: u32,
    planner: Planner,
}

impl Routing {
    pub fn new() -> Self {
        Self {
            area: Area::with_capacity(2 + MAX_OBSTACLES, MAX_CORNERS),
            digest: 0,
            planner: Planner::with_capacity(MAX_CORNERS),
        }
    }

    /// Where a node of the route is, and the node after it.
    pub fn via(&self, node: usize) -> (Point, Option<usize>) {
        let (at, next) = self.planner.node(node).unwrap_or_default();
        (self.area.chart.point(at), next)
    }
}

impl Pilot {
    /// Follows a new mission, and a program that has changed `config.fence`.
    pub(crate) fn update_area(&mut self) {
        let (mission, routing) = (&self.missions.held, &mut self.guidance.routing);
        let mix = |sum: u32, corner: &Point| {
            (sum.rotate_left(5) ^ corner.lat as u32).rotate_left(7) ^ corner.lon as u32
        };
        let digest = self.config.fence.iter().fold(mission.id(), mix);
        if core::mem::replace(&mut routing.digest, digest) == digest {
            return;
        }
        routing.area.clear();
        routing.area.add(Boundary::Fence, &self.config.fence);
        routing.area.add(Boundary::Fence, mission.fence());
        mission.obstacles().for_each(|corners| routing.area.add(Boundary::Obstacle, corners));
        let task = &mut self.guidance.task;
        if task.way != Way::Direct || self.guidance.mode == Mode::Home || task.is_returning {
            task.way = Way::Unplanned;
            task.from = self.estimate.motion.position;
            self.guidance.command = None;
        }
    }

    /// Does a short slice of route planning, if a route is wanted, and tells whether more is left.
    ///
    /// Call this after each cycle, and while it says so, every few milliseconds. The boat waits for
    /// its route where it is.
    #[inline(never)]
    pub fn plan_route(&mut self) -> bool {
        let (mode, here) = (self.mode(), self.estimate.motion.position);
        let (task, Routing { area, planner, .. }) =
            (&mut self.guidance.task, &mut self.guidance.routing);
        if !matches!(task.way, Way::Unplanned | Way::Planning) {
            return false;
        }
        let waypoint = match Waypoints::of(mode) {
            Waypoints::Unused => None,
            _ => self.missions.held.waypoints().get(task.waypoint).filter(|_| !task.is_returning),
        };
        let goal = area.chart.offset(*waypoint.unwrap_or(&task.station));
        let is_afloat = || area.excludes(goal).is_none();
        let needs_route = match mode {
            Mode::Idle | Mode::Manual | Mode::Heading | Mode::Grex => false,
            _ if area.is_unbounded() => false,
            _ if task.way == Way::Planning => true,
            Mode::Hold => !is_afloat(),
            // The boat heads for a waypoint that it cannot reach, and stops short of the boundary.
            _ => waypoint.is_none() || is_afloat(),
        };
        if !needs_route {
            task.way = Way::Direct;
            return false;
        }
        if core::mem::replace(&mut task.way, Way::Planning) == Way::Unplanned {
            planner.start(area.chart.offset(here), goal, self.options.margin_m);
        }
        let progress = planner.work(area);
        task.way = match progress {
            Progress::Working => return true,
            Progress::Found(Some(node)) => Way::Via(node),
            Progress::Found(None) | Progress::NoRoute => Way::Direct,
        };
        if waypoint.is_none() && progress == Progress::NoRoute {
            self.find_no_route();
        } else if !is_afloat() {
            task.station = area.chart.point(planner.end());
            task.falls_short = mode != Mode::Hold;
        }
        self.guidance.command = None;
        false
    }
}
