//! Finds the gains by an evolution strategy, in which each candidate sails a few trials.

use std::array::from_fn;
use std::ops::Range;

use fastrand::Rng;
use vehicle_model::Flaws;
use vehicle_support::{Error, Result};

use super::predict::Model;
use super::trial::{Outcome, Trial};
use super::tuning::Tuning;

/// What is searched, and by what factor it may leave its first guess.
const SEARCHED: [(&str, f64); 6] = [
    ("lookahead_m", 2.5),
    ("heading_gain", 4.0),
    ("yaw_rate_gain", 3.0),
    ("turn_rate_deg_s", 2.0),
    ("braking_m_s2", 3.0),
    ("speed_gain", 3.0),
];
const GENERATIONS: u64 = 12;
/// The result is judged with noise that the search has not seen.
const FRESH_SEEDS: Range<u64> = GENERATIONS..GENERATIONS + 4;
/// Each generation has this many pairs of opposite changes, and its best few make the next.
const PAIRS: usize = 8;
const PARENTS: usize = 4;
/// The most that the first generation changes a setting, as the logarithm of a factor, and how
/// that shrinks.
const FIRST_STEP: f64 = 0.6;
const SHRINK: f64 = 0.9;
/// The cross-current, as a share of the cruising speed.
const CURRENT: f64 = 1.0 / 3.0;
/// The rough trial has this much delay that the autopilot is not told of, and this much yaw from
/// waves, and its hull is this much lighter in yaw.
const EXTRA_DELAY_S: f64 = 0.2;
const WAVE_YAW_DEG: f64 = 1.0;
const LIGHTER: f64 = 0.8;
/// Of the two calm trials and the rough one.
const WEIGHTS: [f64; 3] = [0.5, 0.5, 0.3];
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

fn total_cost(trials: &[Trial; 3], tuning: &Tuning, seed: u64) -> f64 {
    trials.iter().zip(WEIGHTS).map(|(trial, weight)| weight * cost(trial.sail(tuning, seed))).sum()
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

/// The cost is noisy, so each generation has new noise and takes the mean of its best. The single
/// best candidate would be the luckiest.
fn minimise(trials: &[Trial; 3], guess: &Tuning) -> Tuning {
    let mut rng = Rng::with_seed(1);
    let (mut centre, mut step) = ([0.0; SEARCHED.len()], FIRST_STEP);
    for generation in 0..GENERATIONS {
        let mut candidates = Vec::new();
        for _ in 0..PAIRS {
            let change = SEARCHED.map(|_| step * (2.0 * rng.f64() - 1.0));
            for sign in [1.0, -1.0] {
                let offsets = from_fn(|index| {
                    let reach = SEARCHED[index].1.ln();
                    (centre[index] + sign * change[index]).clamp(-reach, reach)
                });
                candidates.push((total_cost(trials, &moved(guess, offsets), generation), offsets));
            }
        }
        candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
        centre = from_fn(|index| {
            candidates[..PARENTS].iter().map(|parent| parent.1[index] / PARENTS as f64).sum()
        });
        step *= SHRINK;
    }
    moved(guess, centre)
}

fn cheaper(trials: &[Trial; 3], first: Tuning, second: Tuning) -> Tuning {
    let cost = |tuning| FRESH_SEEDS.map(|seed| total_cost(trials, tuning, seed)).sum::<f64>();
    if cost(&first) <= cost(&second) { first } else { second }
}

fn cross_track_m(trials: &[Trial], tuning: &Tuning) -> Option<f64> {
    let mut squares = Vec::new();
    for seed in FRESH_SEEDS {
        for trial in trials {
            squares.push(trial.sail(tuning, seed)?.cross_track_m.powi(2));
        }
    }
    Some((squares.iter().sum::<f64>() / squares.len() as f64).sqrt())
}

/// The same inputs always give the same result.
pub fn search(present: &Tuning, model: &Model, sample_rate_hz: f64) -> Result<Found> {
    let trials = trials(model, sample_rate_hz);
    let guess = present.suited_to(model);
    // Gains that someone has already tuned well are kept.
    let mut kept = guess.clone();
    for (new, old) in kept.settings().into_iter().zip(present.clone().settings()) {
        if SEARCHED.iter().any(|searched| searched.0 == new.0) {
            *new.1 = *old.1;
        }
    }
    let best = cheaper(&trials, minimise(&trials, &guess), kept);
    let (calm, rough) = trials.split_at(2);
    let (after_m, rough_m) =
        cross_track_m(calm, &best).zip(cross_track_m(rough, &best)).ok_or_else(|| {
            Error::new("no gains were found with which the fitted hull finishes a survey")
                .note("the hull may turn too slowly, or its sensors be too late, for `cruise_m_s`")
        })?;
    Ok(Found { before_m: cross_track_m(calm, present), tuning: best, after_m, rough_m })
}
