//! The sensors: what they make of the boat's true motion.

use alloc::collections::VecDeque;

use fastrand::Rng;
use vehicle_bus::messages::Navigation;
use vehicle_wire::Millis;
use vehicle_wire::geo::{self, Chart, Point, Vector};

use crate::{Damage, Flaws};

/// What the depth sounder says, and how often.
pub const SOUNDING: &[u8] = b"1 depth_m 200";
pub const SOUNDING_PERIOD_MS: Millis = 1000;
/// The time constant of the GPS's wander.
const WANDER_S: f64 = 60.0;
/// Enough for the longest delay, in steps of the hull.
const HISTORY: usize = 64;

/// The boat's true motion at one moment, with the waves.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct State {
    pub position: Point,
    pub heading: f64,
    pub yaw_rate: f64,
    pub velocity: Vector,
}

pub struct Sensors {
    rng: Rng,
    history: VecDeque<(Millis, State)>,
    wander: Vector,
    last: Option<Navigation>,
}

/// Nearly normal noise with a deviation of 1, from the sum of four uniform numbers.
pub fn normal(rng: &mut Rng) -> f64 {
    let sum: u32 = rng.u32(..).to_le_bytes().into_iter().map(u32::from).sum();
    (f64::from(sum) - 510.0) / 147.8
}

impl Sensors {
    pub fn new(seed: u64) -> Self {
        Self {
            rng: Rng::with_seed(seed),
            history: VecDeque::with_capacity(HISTORY),
            wander: Vector::default(),
            last: None,
        }
    }

    /// Keeps a state, for a sample that is late.
    pub fn note(&mut self, time: Millis, state: State) {
        if self.history.len() == HISTORY {
            self.history.pop_front();
        }
        self.history.push_back((time, state));
    }

    fn jitter(&mut self, deviation: f64) -> Vector {
        Vector { north: normal(&mut self.rng), east: normal(&mut self.rng) } * deviation
    }

    pub fn sense(&mut self, present: State, noise: f64, flaws: &Flaws, now: Millis) -> Navigation {
        let then = now.saturating_sub((flaws.sensor_delay_s * 1000.0) as Millis);
        let past = self.history.iter().find(|(time, _)| *time >= then);
        let state = past.filter(|_| then < now).map_or(present, |&(_, state)| state);
        if flaws.gps_wander_m > 0.0 {
            let share = 1.0 / (flaws.sensor_rate_hz * WANDER_S);
            self.wander =
                self.wander * (1.0 - share) + self.jitter(flaws.gps_wander_m * geo::root(share));
        }
        let error = self.jitter(0.1 * noise) + self.wander;
        let velocity = state.velocity - self.jitter(0.03 * noise);
        let angles = self.jitter(noise.to_radians());
        Navigation::new(
            now as u32,
            Some(Chart::around(state.position).point(error)),
            state.heading + 0.5 * angles.north + flaws.compass_bias_deg.to_radians(),
            state.yaw_rate + 0.3 * angles.east,
            velocity,
        )
    }

    /// What broken sensors make of a sample.
    pub fn corrupt(&mut self, mut sample: Navigation, damage: &Damage) -> Navigation {
        if sample.valid != 1 {
            return sample;
        }
        if damage.gps_jump != Vector::default() {
            sample.position = Chart::around(sample.position).point(damage.gps_jump);
        }
        if damage.compass_turn != 0.0 {
            sample.heading_cdeg = geo::to_centidegrees(sample.heading() + damage.compass_turn);
        }
        if let Some(last) = self.last.filter(|_| damage.is_gps_frozen) {
            let Navigation { position, north_mm_s, east_mm_s, .. } = last;
            sample = Navigation { position, north_mm_s, east_mm_s, ..sample };
        }
        if let Some(last) = self.last.filter(|_| damage.is_compass_frozen) {
            let Navigation { heading_cdeg, yaw_rate_cdeg_s, .. } = last;
            sample = Navigation { heading_cdeg, yaw_rate_cdeg_s, ..sample };
        }
        *self.last.insert(sample)
    }
}
