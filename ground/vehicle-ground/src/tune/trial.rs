//! Sails the real autopilot through a short survey on a fitted hull, and measures the result.

use vehicle_link::{Cause, Key, Mission, Mode, Order};
use vehicle_model::{ClosedLoop, Flaws, Hull, Nodes, Particulars, Weather};
use vehicle_pilot::{Config, Pilot};
use vehicle_wire::Millis;
use vehicle_wire::geo::{Chart, Point, Vector};

use super::tuning::Tuning;
use crate::sim::mission_run::MissionRun;

/// The survey is in seconds at the cruising speed, so that it suits any boat. At 1.5 m/s its lanes
/// are 60 m long and 10 m apart, and their first and last 5 m do not count.
const LANE_S: f64 = 40.0;
const SPACING_S: f64 = 10.0 / 1.5;
const RUN_IN_S: f64 = 5.0 / 1.5;
/// A slower boat gets the lanes of this speed, which are still long beside an arrival radius.
const MIN_SCALE_M_S: f64 = 0.75;
const WARM_UP_MS: Millis = 1000;
const TIME_LIMIT_MS: Millis = 300_000;

pub struct Trial {
    pub particulars: Particulars,
    pub flaws: Flaws,
    /// Towards the next lane, as a share of the cruising speed.
    pub current: f64,
}

#[derive(Clone, Copy)]
pub struct Outcome {
    /// The true cross-track error on the lanes, as an RMS.
    pub cross_track_m: f64,
    /// The true speed's error in the middle of the lanes, as an RMS share of the cruising speed.
    pub speed_error: f64,
    /// How fast the thrust changes on the lanes, as an RMS in shares of full a second.
    pub thrust_rate: f64,
    /// As a multiple of the time that the legs take at the cruising speed.
    pub time: f64,
}

#[derive(Default)]
struct Rms {
    squares: f64,
    count: f64,
}

impl Rms {
    fn add(&mut self, value: f64) {
        self.squares += value * value;
        self.count += 1.0;
    }

    fn value(&self) -> f64 {
        (self.squares / self.count.max(1.0)).sqrt()
    }
}

impl Trial {
    /// A boat at the first waypoint that has just been ordered to sail the rest.
    fn launch(&self, tuning: &Tuning, waypoints: &[Point], seed: u64) -> Option<ClosedLoop> {
        // The boat's own waters and its console have no part in this.
        let config = Config {
            link_timeout: 2 * TIME_LIMIT_MS,
            min_depth_m: 0.0,
            home: None,
            fence: Vec::new(),
            nodes: Vec::new(),
            ..tuning.config.clone()
        };
        let mut pilot = Pilot::new(config, Key::default(), 1);
        pilot.options = tuning.options.clone();
        let hull = Hull::new(self.particulars.clone(), Weather::default(), waypoints[0], 0.0);
        let mut nodes = Nodes::new(hull, 1.0, seed, ClosedLoop::START);
        nodes.flaws = self.flaws;
        let mut boat = ClosedLoop::new(pilot, nodes, 1);
        while boat.now < ClosedLoop::START + WARM_UP_MS {
            boat.step();
        }
        MissionRun::new(Mission::new(waypoints, &[])?, Order::enter(Mode::Path), Key::default(), 1)
            .upload_and_order(&mut boat)
            .ok()?;
        boat.nodes.hull.weather.current.east = self.current * tuning.config.cruise_m_s;
        Some(boat)
    }

    /// Gives `None` if the boat does not finish.
    pub fn sail(&self, tuning: &Tuning, seed: u64) -> Option<Outcome> {
        let (cruise, chart) = (tuning.config.cruise_m_s, Chart::around(Point::default()));
        let scale = cruise.max(MIN_SCALE_M_S);
        let [lane, spacing, run_in] = [LANE_S, SPACING_S, RUN_IN_S].map(|seconds| seconds * scale);
        // Where a turn begins depends on where the samples fall, so the seed shifts that too.
        let lane = lane + scale * fastrand::Rng::with_seed(seed).f64();
        let corners = [(0.0, 0.0), (lane, 0.0), (lane, spacing), (0.0, spacing)]
            .map(|(north, east)| Vector { north, east });
        let mut boat = self.launch(tuning, &corners.map(|corner| chart.point(corner)), seed)?;
        let [mut cross_track, mut speed_error, mut thrust_rate] = <[Rms; 3]>::default();
        let (start, mut last_thrust) = (boat.now, [0.0; 2]);
        while boat.pilot.mode() == Mode::Path {
            if (boat.now - start) as f64 > TIME_LIMIT_MS as f64 * scale / cruise {
                return None;
            } else if !boat.step() {
                continue;
            }
            let (hull, thrust) = (&boat.nodes.hull, boat.nodes.demand(boat.now));
            let here = chart.offset(hull.position());
            if (run_in..lane - run_in).contains(&here.north) {
                let waypoint = usize::from(boat.pilot.report(boat.now).waypoint);
                cross_track.add(here.east - corners[waypoint.min(3)].east);
            }
            if (lane / 3.0..lane * 2.0 / 3.0).contains(&here.north) {
                speed_error.add(hull.velocity().length() / cruise - 1.0);
                for (thrust, last) in thrust.into_iter().zip(last_thrust) {
                    thrust_rate.add((thrust - last) * self.flaws.sensor_rate_hz);
                }
            }
            last_thrust = thrust;
        }
        (boat.pilot.report(boat.now).cause == Cause::Done).then(|| Outcome {
            cross_track_m: cross_track.value(),
            speed_error: speed_error.value(),
            thrust_rate: thrust_rate.value(),
            time: (boat.now - start) as f64 / 1000.0 * cruise / (2.0 * lane + spacing),
        })
    }
}
