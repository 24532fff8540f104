//! A mission in the simulator: the built-in console that orders it, and the verdict on it.

use vehicle_link::{Cause, Client, Details, Key, Mission, Order, Phase, Refusal, Report};
use vehicle_model::{ClosedLoop, Operator, Outcome};
use vehicle_pilot::Config;
use vehicle_support::{Error, Result};
use vehicle_wire::Millis;
use vehicle_wire::geo::{Chart, Point, Vector};

use super::course::{self, Stretch};
use crate::words::detailed_verdict;

/// How long the upload and the order may take, in simulated time.
const UPLOAD_TIMEOUT_MS: Millis = 120_000;
/// An arrival that is truly this far beyond the arrival radius is a false one.
const MAX_MISS_M: f64 = 20.0;

pub struct MissionRun {
    mission: Mission,
    order: Order,
    client: Client,
    /// How long the run goes on after the mission has ended.
    pub linger: Millis,
}

fn way(from: Point, to: Point) -> Vector {
    Chart::around(from).offset(to)
}

impl MissionRun {
    /// The mission must have a waypoint.
    pub fn new(mission: Mission, order: Order, key: Key, seed: u64) -> Self {
        Self { mission, order, client: Client::new(key, seed), linger: 0 }
    }

    /// The first waypoint, and the bearing towards the first that the boat is not already at.
    pub fn start(&self, config: &Config) -> (Point, f64) {
        let waypoints = self.mission.waypoints();
        let from = waypoints[0];
        let is_away = |&to: &Point| way(from, to).length() > config.arrival_radius_m;
        let leg = waypoints
            .iter()
            .position(is_away)
            .and_then(|index| Stretch::to(&self.mission, index, 0));
        (from, leg.map_or(0.0, |leg| Stretch { from, ..leg }.entry()))
    }

    /// Whether the mission waits or repeats until the boat gets another order.
    pub fn is_endless(&self) -> bool {
        course::is_endless(&self.mission)
    }

    /// Unless the manifest names a home, it is where the boat starts.
    fn home(&self, config: &Config) -> Point {
        config.home.unwrap_or(self.mission.waypoints()[0])
    }

    /// Four times what the legs should take, with time for each turn and wait.
    pub fn time_limit(&self, config: &Config) -> Millis {
        if self.is_endless() {
            return Millis::MAX;
        }
        let ordered = f64::from(self.order.speed_mm_s) / 1000.0;
        let speed =
            if ordered > 0.0 { ordered } else { config.cruise_m_s.min(config.max_speed_m_s) };
        let legs_s =
            course::allowed_s(&self.mission, speed, config.max_speed_m_s, self.home(config));
        (120 + legs_s as Millis) * 1000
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
                operator.step(&mut self.client, closed_loop.now).map_or(Ok(()), |outcome| {
                    detailed_verdict(outcome, self.order.mode, self.client.details())
                })?;
            }
        }
        // A mission that another console sends later must not be replaced by this one again.
        self.client.set_mission(None, closed_loop.now);
        Ok(())
    }

    pub fn keep_link(&mut self, closed_loop: &mut ClosedLoop) {
        closed_loop.serve(&mut self.client);
    }

    /// The ends of the leg that the boat is on, leaving repeats aside.
    pub fn leg(&self, report: &Report) -> Option<[Point; 2]> {
        self.stretch(report, Details::default()).map(|leg| [leg.from, leg.to])
    }

    /// The boat is on no leg while it waits, goes round something or returns home.
    pub(super) fn stretch(&self, report: &Report, details: Details) -> Option<Stretch> {
        let is_on_it = report.mode == self.order.mode
            && report.mission == self.mission.id()
            && details.phase() == Phase::None;
        Stretch::to(&self.mission, report.waypoint.into(), details.lap).filter(|_| is_on_it)
    }

    /// How far this is from where the mission ends.
    pub(super) fn miss_m(&self, position: Point, config: &Config) -> Option<f64> {
        let last = *self.mission.waypoints().last()?;
        let end = if self.mission.returns_home() { self.home(config) } else { last };
        Some(way(position, end).length())
    }

    /// How the mission has ended, if it has. This goes by the boat's own report, which a
    /// console whose link is lost would never get.
    pub fn ending(&self, report: &Report, config: &Config) -> Option<Result<()>> {
        self.true_ending(report, None, report.position, config)
    }

    /// The same, with the exact reason, and an arrival is checked against the true `position`.
    pub(super) fn true_ending(
        &self,
        report: &Report,
        details: Option<Details>,
        position: Point,
        config: &Config,
    ) -> Option<Result<()>> {
        if report.mode == self.order.mode {
            return None;
        } else if report.cause != Cause::Done {
            return Some(detailed_verdict(
                Outcome::Stopped(report.cause),
                self.order.mode,
                details,
            ));
        }
        let miss = self.miss_m(position, config)?;
        if report.mission == self.mission.id() && miss > config.arrival_radius_m + MAX_MISS_M {
            return Some(Err(Error::new(format!(
                "the boat cannot finish: it reports an arrival, but is truly {miss:.0} m off"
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
