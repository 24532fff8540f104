//! A mission in the simulator: the built-in console that orders it, and the verdict on it.

use vehicle_link::{Cause, Client, Key, Mission, Order, Refusal, Report};
use vehicle_model::{ClosedLoop, Operator, Outcome};
use vehicle_pilot::Config;
use vehicle_support::{Error, Result};
use vehicle_wire::Millis;
use vehicle_wire::geo::{Chart, Point, Vector};

use crate::words::verdict;

/// How long the upload and the order may take, in simulated time.
const UPLOAD_TIMEOUT_MS: Millis = 120_000;
/// The boat counts a waypoint as passed once it is abeam, however far a current has swept it.
/// This far beyond the arrival radius, the simulator does not.
const MAX_MISS_M: f64 = 20.0;

pub struct MissionRun {
    mission: Mission,
    order: Order,
    client: Client,
}

fn way(from: Point, to: Point) -> Vector {
    Chart::around(from).offset(to)
}

impl MissionRun {
    /// The mission must have a waypoint.
    pub fn new(mission: Mission, order: Order, key: Key, seed: u64) -> Self {
        Self { mission, order, client: Client::new(key, seed) }
    }

    /// The first waypoint, and the bearing of the first that the boat is not already at.
    pub fn start(&self, config: &Config) -> (Point, f64) {
        let waypoints = self.mission.waypoints();
        let mut ways = waypoints.iter().map(|&to| way(waypoints[0], to));
        (
            waypoints[0],
            ways.find(|leg| leg.length() > config.arrival_radius_m).map_or(0.0, Vector::bearing),
        )
    }

    /// Four times what the legs should take, with time for each turn.
    pub fn time_limit(&self, config: &Config) -> Millis {
        let ordered = f64::from(self.order.speed_mm_s) / 1000.0;
        let speed =
            if ordered > 0.0 { ordered } else { config.cruise_m_s.min(config.max_speed_m_s) };
        let legs = self
            .mission
            .waypoints()
            .windows(2)
            .map(|leg| 4.0 * way(leg[0], leg[1]).length() / speed + 30.0);
        (120 + legs.sum::<f64>() as Millis) * 1000
    }

    /// Sends the mission and the order, and returns once the boat obeys.
    pub fn upload_and_order(&mut self, closed_loop: &mut ClosedLoop) -> Result<()> {
        let mut operator = Operator::new(
            &mut self.client,
            Some(self.mission.clone()),
            self.order,
            closed_loop.now,
        );
        while self.client.outcome() != Some(Refusal::None) {
            if closed_loop.now > ClosedLoop::START + UPLOAD_TIMEOUT_MS {
                return Err(Error::new("the boat does not take the mission"));
            }
            closed_loop.step();
            if closed_loop.serve(&mut self.client).is_some() {
                operator
                    .step(&mut self.client, closed_loop.now)
                    .map_or(Ok(()), |outcome| verdict(outcome, self.order.mode))?;
            }
        }
        // A mission that another console sends later must not be replaced by this one again.
        self.client.set_mission(None, closed_loop.now);
        Ok(())
    }

    pub fn keep_link(&mut self, closed_loop: &mut ClosedLoop) {
        closed_loop.serve(&mut self.client);
    }

    pub fn leg(&self, report: &Report) -> Option<[Point; 2]> {
        let is_on_it = report.mode == self.order.mode && report.mission == self.mission.id();
        let from = usize::from(report.waypoint).checked_sub(1).filter(|_| is_on_it)?;
        self.mission.waypoints()[from..].first_chunk().copied()
    }

    /// How the mission has ended, if it has. This goes by the boat's own report, which a
    /// console whose link is lost would never get.
    pub fn ending(&self, report: &Report, config: &Config) -> Option<Result<()>> {
        if report.mode == self.order.mode {
            return None;
        } else if report.cause != Cause::Done {
            return Some(verdict(Outcome::Stopped(report.cause), self.order.mode));
        }
        let miss = way(report.position, *self.mission.waypoints().last()?).length();
        if report.mission == self.mission.id() && miss > config.arrival_radius_m + MAX_MISS_M {
            return Some(Err(Error::new(format!(
                "the boat cannot finish: it passed the last waypoint {miss:.0} m off"
            ))));
        }
        Some(Ok(()))
    }

    pub fn unfinished(&self, report: &Report, time: Millis) -> Error {
        let (next, all) = (report.waypoint + 1, self.mission.waypoints().len());
        Error::new(format!(
            "the boat cannot finish: after {} s it is still bound for waypoint {next} of {all}",
            time as f64 / 1000.0
        ))
        .note("the weather or a --fault may be too much for it; --duration sets the time limit")
    }
}
