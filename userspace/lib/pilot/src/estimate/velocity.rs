//! The boat's way through the water, the current, and the compass's bias.
//!
//! On a straight line only their sum can be seen, which is all that matters there. Turns and
//! changes of speed tell them apart. The wind's leeway counts as current.

use vehicle_wire::geo::{self, Vector};

use super::kalman::{Kalman, dot, smooth};

const BIAS: usize = 4;
/// How soon the speed follows the thrust, and the skid a turn.
const SURGE_S: f64 = 1.4;
const SWAY_S: f64 = 0.35;
/// In a steady turn a hull skids by this many seconds of its rate of turn.
const SKID_S: f64 = 1.3;
/// By how much the variances of the current and the bias grow in a second.
const CURRENT_WALK: f64 = 2.3e-4;
const BIAS_WALK: f64 = 1e-7;
const MAX_BIAS: f64 = 0.6;
const MIN_NOISE: f64 = 0.03 * 0.03;
/// A velocity further than this from what is expected is an outlier, unless it lasts.
const GATE_M_S: f64 = 1.5;
const MAX_DOUBTS: u8 = 3;

#[derive(Default)]
pub struct Velocity {
    /// Surge less `modelled`, sway, the current's north and east, and the bias.
    filter: Kalman,
    /// The surge that the thrust should have given by now.
    modelled: f64,
    /// The bias and its variance, as they were when the boat was last under way.
    kept_bias: [f64; 2],
    noise: f64,
    /// How fast the model last changed the surge and the sway.
    acceleration: [f64; 2],
    last_innovation: Vector,
    doubts: u8,
}

impl Velocity {
    pub fn new() -> Self {
        Self { kept_bias: [0.0, 0.01], ..Self::default() }
    }

    /// Forgets all but the bias.
    pub fn restart(&mut self, ground: Vector, compass: f64) {
        let [bias, bias_variance] = self.kept_bias;
        let Vector { north, east } = ground - Vector::towards(compass - bias, self.modelled);
        let own = 1e-3 + 0.2 * self.modelled * self.modelled;
        self.filter =
            Kalman::new([0.0, 0.0, north, east, bias], [own, own, 0.5, 0.5, bias_variance]);
        self.noise = MIN_NOISE;
        self.last_innovation = Vector::default();
        self.doubts = MAX_DOUBTS;
    }

    /// What the compass reads beyond the true heading.
    pub fn bias(&self) -> f64 {
        self.filter.state[BIAS]
    }

    pub fn current(&self) -> Vector {
        Vector { north: self.filter.state[2], east: self.filter.state[3] }
    }

    pub fn modelled_surge(&self) -> f64 {
        self.modelled
    }

    fn surge(&self) -> f64 {
        self.modelled + self.filter.state[0]
    }

    pub fn over_ground(&self, bow: Vector) -> Vector {
        bow.veered(self.surge(), self.filter.state[1]) + self.current()
    }

    /// `driven` is the surge that the present thrust would give in the end.
    pub fn predict(&mut self, seconds: f64, driven: f64, rate: f64, is_under_way: bool) {
        if is_under_way {
            self.filter.state[BIAS] = self.bias().clamp(-MAX_BIAS, MAX_BIAS);
            self.kept_bias = [self.bias(), self.filter.variance(BIAS)];
        }
        let (unsettled, turning) = (driven - self.modelled, self.surge() * rate);
        self.acceleration =
            [unsettled / SURGE_S, (-SKID_S * turning - self.filter.state[1]) / SWAY_S];
        smooth(&mut self.modelled, driven, seconds, SURGE_S);
        smooth(&mut self.filter.state[1], -SKID_S * turning, seconds, SWAY_S);
        // A boat at rest has no error of the model to remember.
        let square = self.modelled * self.modelled;
        let surge_kept = 1.0 - seconds / (8.0 + 200.0 * square);
        self.filter.state[0] *= surge_kept;
        let mut transition = [[0.0; 5]; 5];
        for (index, kept) in
            [surge_kept, 1.0 - seconds / (SWAY_S + seconds), 1.0, 1.0, 1.0].into_iter().enumerate()
        {
            transition[index][index] = kept;
        }
        // The models are least right while the speed changes, and in a turn.
        let surge = 5e-4 + 1e-4 * square + 0.05 * unsettled * unsettled + 0.05 * rate * rate;
        let sway = 2.5e-4 + 0.4 * turning * turning;
        let walks = [surge, sway, CURRENT_WALK, CURRENT_WALK, BIAS_WALK];
        self.filter.spread(&transition, &walks.map(|walk| walk * seconds));
    }

    /// Takes a velocity over the ground, from `age_s` ago, when the compass read `compass`.
    pub fn correct(&mut self, measured: Vector, compass: f64, age_s: f64, sea_state: f64) {
        let bow = Vector::towards(compass - self.bias(), 1.0);
        let gained = bow.veered(self.acceleration[0], self.acceleration[1]) * age_s;
        let innovation = measured + gained - self.over_ground(bow);
        if innovation.length() < GATE_M_S + 4.0 * geo::root(self.noise) {
            self.doubts = 0;
        } else if self.doubts < MAX_DOUBTS {
            self.doubts += 1;
            return;
        }
        let change = innovation - core::mem::replace(&mut self.last_innovation, innovation);
        let noise = self.noise.max(MIN_NOISE) + 3.5 * sea_state + 0.2 * gained.along(gained);
        smooth(&mut self.noise, (change.along(change) / 4.0).min(9.0 * noise), 1.0, 20.0);

        let before = self.filter.state;
        let along = [1.0, 0.0, bow.north, bow.east, before[1]];
        let across = [0.0, 1.0, -bow.east, bow.north, -self.surge()];
        self.filter.correct(&along, innovation.along(bow), noise);
        let explained = dot(&across, &self.filter.state) - dot(&across, &before);
        self.filter.correct(&across, innovation.across(bow) - explained, noise);
    }
}
