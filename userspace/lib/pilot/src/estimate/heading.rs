//! The heading and the rate of turn, without the waves' share of them.
//!
//! Yaw follows Nomoto's first-order model, driven by the differential thrust and a disturbance.
//! The waves are a damped oscillator whose frequency and strength are learnt under way.

use vehicle_wire::geo;

use super::kalman::{Kalman, Row, smooth};
use crate::Options;
use crate::bounds::Bounds;

const HEADING: usize = 0;
const RATE: usize = 1;
const WAVE: usize = 3;
const WAVE_RATE: usize = 4;

const THRUSTER_LAG_S: f64 = 0.031;
/// The variances of a compass's and a gyro's reading, times the seconds between two readings.
const COMPASS_NOISE: f64 = 5.2e-5;
const GYRO_NOISE: f64 = 1.8e-5;
/// By how much the variances of the rate, the disturbance and the waves' rate grow in a second.
const RATE_WALK: f64 = 6.6e-4;
const DISTURBANCE_WALK: f64 = 3.9e-5;
const CALM_WALK: f64 = 1e-5;
/// The model is least right in a hard turn. These are added for full differential thrust.
const TURNING_RATE_WALK: f64 = 0.025;
const TURNING_WALK: f64 = 0.0056;
/// The waves' own growth, as a share of their mean square rate.
const WAVE_WALK: f64 = 0.44;
const WAVE_DAMPING: f64 = 0.07;
const WAVE_MEMORY_S: f64 = 7.1;
/// What the model gets wrong in a turn must not pass for waves. So that memory grows by this factor
/// for each square radian a second.
const TURNING_DOUBT: f64 = 410.0;
/// Slower waves than this cannot be told from steering.
const WAVE_RAD_S: core::ops::RangeInclusive<f64> = 1.0..=4.0;
/// A reading that is further than this from what is expected is an outlier.
const HEADING_GATE: f64 = 0.4;
const RATE_GATE: f64 = 0.8;

pub struct Heading {
    filter: Kalman,
    /// The differential thrust as the propellers give it, and its mean over a reading's age.
    effort: f64,
    past_effort: f64,
    age_s: f64,
    wave_rad_s: f64,
    /// The mean squares of the waves' yaw and of its rate.
    wave_squares: [f64; 2],
    has_doubted_gyro: bool,
    /// For the compass and the gyro. A reading is taken with the gains that were worked out for the
    /// one before it, so that no matrix lies between it and the thrust.
    gains: [Row; 2],
    /// The age and the period of each reading that the covariance has yet to take.
    unweighed: [Option<(f64, f64)>; 2],
}

impl Heading {
    pub fn new() -> Self {
        Self {
            filter: Kalman::default(),
            effort: 0.0,
            past_effort: 0.0,
            age_s: 0.0,
            wave_rad_s: 2.0,
            wave_squares: [0.0; 2],
            has_doubted_gyro: false,
            gains: Default::default(),
            unweighed: [None; 2],
        }
    }

    /// Forgets all but the sea state.
    #[inline(never)]
    pub fn restart(&mut self, heading: f64) {
        let [yaw, rate] = self.wave_squares;
        self.filter = Kalman::new([heading, 0.0, 0.0, 0.0, 0.0], [0.05, 0.01, 1e-3, yaw, rate]);
        self.gains = [[1.0, 0.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0, 0.0]];
    }

    /// As the compass would give it.
    pub fn heading(&self) -> f64 {
        self.filter.state[HEADING]
    }

    pub fn rate(&self) -> f64 {
        self.filter.state[RATE]
    }

    /// The mean square of the rate at which waves turn the boat.
    pub fn sea_state(&self) -> f64 {
        self.wave_squares[1]
    }

    /// The cosine and the sine of the waves' advance in phase, both damped.
    fn wave_step(&self, seconds: f64) -> (f64, f64) {
        let angle = self.wave_rad_s * seconds;
        let (square, decay) = (angle * angle, 1.0 - WAVE_DAMPING * angle);
        (decay * (1.0 - square / 2.0 * (1.0 - square / 12.0)), decay * angle * (1.0 - square / 6.0))
    }

    /// Moves the state on by a quarter of a second at most.
    pub fn predict(&mut self, seconds: f64, effort: f64, options: &Options) {
        let before = self.effort;
        smooth(&mut self.effort, effort, seconds, THRUSTER_LAG_S);
        let effort = (before + self.effort) / 2.0;
        smooth(
            &mut self.past_effort,
            effort,
            seconds,
            (self.age_s - seconds).at_least(0.0) / 2.0 + 1e-3,
        );
        let (cos, sin) = self.wave_step(seconds);
        let [heading, rate, disturbance, wave, wave_rate] = self.filter.state;
        let push = options.yaw_authority * effort + disturbance;
        let new_rate = (rate + push * seconds) / (1.0 + options.yaw_damping * seconds);
        self.filter.state = [
            geo::wrap(heading + (rate + new_rate) / 2.0 * seconds),
            new_rate,
            disturbance,
            cos * wave + sin / self.wave_rad_s * wave_rate,
            cos * wave_rate - sin * self.wave_rad_s * wave,
        ];
    }

    /// The rate of turn of `age_s` ago.
    fn past_rate(&self, age_s: f64, options: &Options) -> f64 {
        let [_, rate, disturbance, ..] = self.filter.state;
        let push = options.yaw_authority * self.past_effort + disturbance;
        rate - age_s * (push - options.yaw_damping * rate)
            / (1.0 + options.yaw_damping * age_s / 4.0)
    }

    /// How far the boat has turned in the last `age_s`.
    pub fn turned(&self, age_s: f64, options: &Options) -> f64 {
        age_s * (self.rate() + self.past_rate(age_s, options)) / 2.0
    }

    /// Takes a gyro's reading, unless it is a lone outlier.
    pub fn correct_rate(&mut self, measured: f64, age_s: f64, period_s: f64, options: &Options) {
        let innovation = measured - self.past_rate(age_s, options) - self.filter.state[WAVE_RATE];
        self.has_doubted_gyro = innovation.abs() > RATE_GATE && !self.has_doubted_gyro;
        if !self.has_doubted_gyro {
            self.filter.shift(&self.gains[1], innovation);
            self.unweighed[1] = Some((age_s, period_s));
        }
    }

    /// Takes a compass's reading, and tells whether it was believed.
    pub fn correct(&mut self, measured: f64, age_s: f64, period_s: f64, options: &Options) -> bool {
        self.age_s = age_s;
        let turned = self.turned(age_s, options);
        let innovation = geo::wrap(measured - self.heading() + turned - self.filter.state[WAVE]);
        let gate = HEADING_GATE * HEADING_GATE + 16.0 * self.filter.variance(HEADING);
        let is_believed = innovation * innovation < gate;
        if is_believed {
            self.filter.shift(&self.gains[0], innovation);
            self.unweighed[0] = Some((age_s, period_s));
        }
        is_believed
    }

    /// The rest of a step, which can wait until the thrust has gone out.
    pub fn spread(&mut self, seconds: f64, is_under_way: bool, options: &Options) {
        if let Some((age_s, period_s)) = self.unweighed[0].take() {
            self.gains[0] =
                self.filter.weigh(&[1.0, -age_s, 0.0, 1.0, 0.0], COMPASS_NOISE / period_s);
        }
        if let Some((age_s, period_s)) = self.unweighed[1].take() {
            let reach = age_s / (1.0 + options.yaw_damping * age_s / 4.0);
            let row = [0.0, 1.0 + reach * options.yaw_damping, -reach, 0.0, 1.0];
            self.gains[1] = self.filter.weigh(&row, GYRO_NOISE / period_s);
        }
        let [_, rate, _, wave, wave_rate] = self.filter.state;
        if is_under_way {
            let memory = WAVE_MEMORY_S * (1.0 + TURNING_DOUBT * rate * rate);
            smooth(&mut self.wave_squares[0], wave * wave, seconds, memory);
            smooth(&mut self.wave_squares[1], wave_rate * wave_rate, seconds, memory);
            let [yaw, rate] = self.wave_squares;
            self.wave_rad_s = geo::root((rate + 4e-5) / (yaw + 1e-5))
                .at_least(*WAVE_RAD_S.start())
                .at_most(*WAVE_RAD_S.end());
        }
        let ((cos, sin), frequency) = (self.wave_step(seconds), self.wave_rad_s);
        let kept = 1.0 / (1.0 + options.yaw_damping * seconds);
        let transition = [
            [1.0, seconds * (1.0 + kept) / 2.0, seconds * seconds * kept / 2.0, 0.0, 0.0],
            [0.0, kept, seconds * kept, 0.0, 0.0],
            [0.0, 0.0, 1.0, 0.0, 0.0],
            [0.0, 0.0, 0.0, cos, sin / frequency],
            [0.0, 0.0, 0.0, -sin * frequency, cos],
        ];
        let turning = self.effort * self.effort;
        let waves = CALM_WALK + WAVE_WALK * self.sea_state();
        let walks = [
            1e-6,
            RATE_WALK + turning * TURNING_RATE_WALK,
            DISTURBANCE_WALK + turning * TURNING_WALK,
            0.0,
            waves,
        ];
        self.filter.spread(&transition, &walks.map(|walk| walk * seconds));
    }
}
