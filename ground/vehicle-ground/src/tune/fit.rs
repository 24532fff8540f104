//! Fits a model to a log: output-error least squares, by Levenberg-Marquardt.

use rmpfit::{MPConfig, MPFitter, MPPar, MPResult};
use vehicle_model::{Particulars, Weather};
use vehicle_support::{Error, Result};
use vehicle_wire::geo::Vector;

pub use super::predict::Model;
use super::quality::rms_errors;
use super::samples::Stretch;
use super::waves;

/// An error of more than this many deviations counts linearly, so that an outlier weighs little.
const OUTLIER: f64 = 2.0;
/// In surge, sway and yaw: the errors that the first pass expects, and the least that any does.
const FIRST_DEVIATIONS: [f64; 3] = [0.1, 0.1, 0.04];
const MIN_DEVIATIONS: [f64; 3] = [0.02, 0.02, 0.004];
const PASSES: usize = 3;

/// One number to find. It is drawn weakly to its guess, and stays there if the log says nothing.
struct Unknown {
    guess: f64,
    spread: f64,
    least: f64,
    most: f64,
}

const fn unknown(guess: f64, spread: f64, least: f64, most: f64) -> Unknown {
    Unknown { guess, spread, least, most }
}

/// They are ratios that differ little between hulls, so the guesses need no manifest.
const UNKNOWNS: [Unknown; 17] = [
    // The logarithms of surge inertia to thrust, sway to surge inertia, and yaw inertia to moment.
    unknown(0.0, 2.0, -4.0, 5.0),
    unknown(0.3, 0.5, -0.5, 2.0),
    unknown(0.2, 2.0, -4.0, 5.0),
    // The linear and then the quadratic drag, each divided by its inertia.
    unknown(0.3, 2.0, 0.0, 20.0),
    unknown(1.0, 2.0, 0.0, 100.0),
    unknown(1.0, 2.0, 0.0, 20.0),
    unknown(0.1, 2.0, 0.0, 20.0),
    unknown(0.5, 3.0, 0.0, 100.0),
    unknown(2.0, 10.0, 0.0, 100.0),
    // The share astern, the thrusters' lag and the delay.
    unknown(0.6, 0.2, 0.05, 1.0),
    unknown(0.2, 0.5, 0.0, 5.0),
    unknown(0.13, 1.0, 0.0, 1.5),
    // The current and the wind, to the north and east, and the compass's bias.
    unknown(0.0, 2.0, -5.0, 5.0),
    unknown(0.0, 2.0, -5.0, 5.0),
    unknown(0.0, 2.0, -25.0, 25.0),
    unknown(0.0, 2.0, -25.0, 25.0),
    unknown(0.0, 0.5, -1.0, 1.0),
];

fn model(given: &Particulars, wave_period_s: Option<f64>, values: &[f64]) -> Model {
    let surge = given.max_thrust_n * values[0].exp();
    let yaw = given.max_thrust_n * given.arm_m * values[2].exp();
    let inertia = [surge, surge * values[1].exp(), yaw];
    let drag = |first: usize| [0, 1, 2].map(|axis| values[first + axis] * inertia[axis]);
    let flow = |first: usize| Vector { north: values[first], east: values[first + 1] };
    Model {
        particulars: Particulars {
            inertia,
            linear_drag: drag(3),
            quadratic_drag: drag(6),
            astern_share: values[9],
            thruster_lag_s: values[10],
            ..given.clone()
        },
        delay_s: values[11],
        weather: Weather { current: flow(12), wind: flow(14) },
        compass_bias: values[16],
        wave_period_s,
    }
}

struct Problem<'a> {
    given: &'a Particulars,
    stretches: &'a [Stretch],
    comparisons: usize,
    wave_period_s: Option<f64>,
    deviations: [f64; 3],
    bounds: [MPPar; UNKNOWNS.len()],
    config: MPConfig,
}

impl MPFitter for Problem<'_> {
    fn eval(&mut self, values: &[f64], residuals: &mut [f64]) -> MPResult<()> {
        let (priors, errors) = residuals.split_at_mut(UNKNOWNS.len());
        for ((prior, unknown), value) in priors.iter_mut().zip(&UNKNOWNS).zip(values) {
            *prior = (value - unknown.guess) / unknown.spread;
        }
        let comparisons = model(self.given, self.wave_period_s, values).compare(self.stretches);
        for (errors, comparison) in errors.chunks_exact_mut(3).zip(comparisons) {
            for (axis, residual) in errors.iter_mut().enumerate() {
                let error = comparison.error[axis] / self.deviations[axis];
                *residual = error / (1.0 + error * error / (OUTLIER * OUTLIER)).sqrt().sqrt();
            }
        }
        Ok(())
    }

    fn number_of_points(&self) -> usize {
        UNKNOWNS.len() + 3 * self.comparisons
    }

    fn config(&self) -> &MPConfig {
        &self.config
    }

    fn parameters(&self) -> &[MPPar] {
        &self.bounds
    }
}

/// Of `given`, only the thrust, the arm and the windage are used. Motion shows no more than the
/// ratio of a force to an inertia, so they set the scale.
pub fn fit(given: &Particulars, stretches: &[Stretch]) -> Result<Model> {
    let mut values = UNKNOWNS.map(|unknown| unknown.guess);
    let mut problem = Problem {
        given,
        stretches,
        comparisons: model(given, None, &values).compare(stretches).len(),
        wave_period_s: None,
        deviations: FIRST_DEVIATIONS,
        bounds: UNKNOWNS.map(|unknown| MPPar {
            limited_low: true,
            limited_up: true,
            limit_low: unknown.least,
            limit_up: unknown.most,
            step: 1e-5,
            ..MPPar::new()
        }),
        config: MPConfig { ftol: 1e-4, max_iter: 20, ..MPConfig::new() },
    };
    for _ in 0..PASSES {
        problem
            .mpfit(&mut values)
            .map_err(|cause| Error::new(format!("no hull fits the log: {cause}")))?;
        // The next pass leaves out any waves, and weighs each axis by how well it can be fitted.
        let comparisons = model(given, problem.wave_period_s, &values).compare(stretches);
        let turns = comparisons.iter().map(|pair| (pair.time, pair.measured[2] - pair.modelled[2]));
        problem.wave_period_s = waves::find_period(&turns.collect::<Vec<_>>());
        let errors = rms_errors(&comparisons);
        problem.deviations = [0, 1, 2].map(|axis| errors[axis].max(MIN_DEVIATIONS[axis]));
    }
    Ok(model(given, problem.wave_period_s, &values))
}
