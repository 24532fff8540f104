//! The motion that waves add to the hull's own, which no thrust can undo.

use core::f64::consts::TAU;

use fastrand::Rng;
use vehicle_wire::geo::{self, Vector};

use crate::sensors::normal;
use crate::{Flaws, Hull, State};

/// The water moves to and fro by this much for each degree of yaw, and in this direction.
const METRES_PER_DEG: f64 = 0.02;
const DIRECTION: Vector = Vector { north: 0.6, east: 0.8 };
/// No two waves are alike: the phase strays by this many radians in a second.
const PHASE_WALK: f64 = 0.2;

pub struct Waves {
    phase: f64,
    rng: Rng,
}

impl Waves {
    pub fn new(seed: u64) -> Self {
        Self { phase: 0.0, rng: Rng::with_seed(seed) }
    }

    pub fn advance(&mut self, flaws: &Flaws, seconds: f64) {
        if flaws.wave_yaw_deg > 0.0 {
            let stray = PHASE_WALK * geo::root(seconds) * normal(&mut self.rng);
            self.phase = geo::wrap(self.phase + TAU / flaws.wave_period_s * seconds + stray);
        }
    }

    pub fn add_to(&self, hull: &Hull, flaws: &Flaws) -> State {
        let Vector { north: cos, east: sin } = Vector::towards(self.phase, flaws.wave_yaw_deg);
        let frequency = TAU / flaws.wave_period_s;
        State {
            position: hull.position_with(DIRECTION * (METRES_PER_DEG * cos)),
            heading: hull.heading + sin.to_radians(),
            yaw_rate: hull.motion[2] + frequency * cos.to_radians(),
            velocity: hull.velocity() - DIRECTION * (METRES_PER_DEG * frequency * sin),
        }
    }
}
