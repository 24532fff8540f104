//! Finds the gains by a random local search, in which each candidate sails a few trials.

use fastrand::Rng;
use vehicle_model::Flaws;
use vehicle_support::{Error, Result};

use super::predict::Model;
use super::trial::{Outcome, Trial};
use super::tuning::Tuning;

/// What is searched, and by what factor it may leave its first guess.
const SEARCHED: [(&str, f64); 6] = [
    ("lookahead_m", 2.0),
    ("heading_gain", 4.0),
    ("yaw_rate_gain", 3.0),
    ("turn_rate_deg_s", 2.0),
    ("braking_m_s2", 3.0),
    ("speed_gain", 3.0),
];
const CANDIDATES: u32 = 240;
/// The most that the first and the last candidate change a setting, as the logarithm of a factor.
const STEPS: [f64; 2] = [0.6, 0.1];
/// The cross-current, as a share of the cruising speed.
const CURRENT: f64 = 1.0 / 3.0;
/// The rough trial has this much delay that the autopilot is not told of, and this much yaw from
/// waves, and its hull is this much lighter in yaw.
const EXTRA_DELAY_S: f64 = 0.2;
const WAVE_YAW_DEG: f64 = 1.0;
const LIGHTER: f64 = 0.8;
const ROUGH_WEIGHT: f64 = 0.3;
/// The cost of a trial that is not finished.
const FAILURE: f64 = 1000.0;

pub struct Found {
    pub tuning: Tuning,
    /// The RMS cross-track errors in metres, with the manifest's settings if they finish, with the
    /// new ones, and with the new ones in the rough trial.
    pub before_m: Option<f64>,
    pub after_m: f64,
    pub rough_m: f64,
}

/// Each of these costs the same: 0.1 m off the line, the thrust changing by full in a second,
/// 10% off the speed, and twice the time of the legs.
fn cost(outcome: Option<Outcome>) -> f64 {
    outcome.map_or(FAILURE, |outcome| {
        outcome.cross_track_m / 0.1
            + outcome.thrust_rate
            + outcome.speed_error / 0.1
            + outcome.time / 2.0
    })
}

/// The fitted hull with the current from either side, and a worse one.
fn trials(model: &Model, sample_rate_hz: f64) -> [Trial; 3] {
    let mut flaws = Flaws::default();
    flaws.sensor_delay_s = model.delay_s;
    flaws.sensor_rate_hz = sample_rate_hz.clamp(1.0, 20.0);
    let trial = |current| Trial { particulars: model.particulars.clone(), flaws, current };
    let mut rough = trial(CURRENT);
    rough.flaws.sensor_delay_s += EXTRA_DELAY_S;
    rough.flaws.wave_yaw_deg = WAVE_YAW_DEG;
    rough.particulars.inertia[2] *= LIGHTER;
    [trial(CURRENT), trial(-CURRENT), rough]
}

/// The cost of all trials, if it is less than `limit`.
fn cost_below(limit: f64, trials: &[Trial; 3], tuning: &Tuning) -> Option<f64> {
    trials.iter().zip([0.5, 0.5, ROUGH_WEIGHT]).try_fold(0.0, |sum, (trial, weight)| {
        Some(sum + weight * cost(trial.sail(tuning))).filter(|&sum| sum < limit)
    })
}

/// The first guess, with each searched setting moved by the logarithm of a factor.
fn moved(guess: &Tuning, offsets: [f64; SEARCHED.len()]) -> Tuning {
    let mut tuning = guess.clone();
    for (key, value, _) in tuning.settings() {
        if let Some(index) = SEARCHED.iter().position(|searched| searched.0 == key) {
            *value *= offsets[index].exp();
        }
    }
    tuning.tidied()
}

/// Changes several settings at a time, since one gain seldom helps without another.
fn minimise(trials: &[Trial; 3], guess: &Tuning) -> Tuning {
    let mut rng = Rng::with_seed(1);
    let mut best = [0.0; SEARCHED.len()];
    let mut least = cost_below(f64::INFINITY, trials, guess).unwrap_or(f64::INFINITY);
    let (mut change, mut may_reverse) = (None, false);
    for count in 0..CANDIDATES {
        let step = STEPS[0] + (STEPS[1] - STEPS[0]) * f64::from(count) / f64::from(CANDIDATES);
        let tried = change.unwrap_or_else(|| {
            may_reverse = true;
            SEARCHED.map(|_| if rng.bool() { step * (2.0 * rng.f64() - 1.0) } else { 0.0 })
        });
        let candidate = std::array::from_fn(|index| {
            let reach = SEARCHED[index].1.ln();
            (best[index] + tried[index]).clamp(-reach, reach)
        });
        // A change that helps is made again, and a new one that does not is tried in reverse.
        if let Some(cost) = cost_below(least, trials, &moved(guess, candidate)) {
            best = candidate;
            least = cost;
            change = Some(tried);
        } else {
            change = may_reverse.then(|| tried.map(|offset| -offset));
        }
        may_reverse = false;
    }
    moved(guess, best)
}

fn cross_track_m(trials: &[Trial], tuning: &Tuning) -> Option<f64> {
    let squares = trials.iter().map(|trial| Some(trial.sail(tuning)?.cross_track_m.powi(2)));
    Some((squares.sum::<Option<f64>>()? / trials.len() as f64).sqrt())
}

/// The same inputs always give the same result.
pub fn search(present: &Tuning, model: &Model, sample_rate_hz: f64) -> Result<Found> {
    let trials = trials(model, sample_rate_hz);
    let best = minimise(&trials, &present.suited_to(model));
    let (calm, rough) = trials.split_at(2);
    let (after_m, rough_m) =
        cross_track_m(calm, &best).zip(cross_track_m(rough, &best)).ok_or_else(|| {
            Error::new("no gains were found with which the fitted hull finishes a survey")
                .note("the hull may turn too slowly, or its sensors be too late, for `cruise_m_s`")
        })?;
    Ok(Found { before_m: cross_track_m(calm, present), tuning: best, after_m, rough_m })
}
