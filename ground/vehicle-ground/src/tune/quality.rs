//! How well a model fits a log, and whether that is good enough to tune with.

use vehicle_support::{Error, Result};

use super::predict::{Comparison, Model};
use super::samples::{ADVICE, Stretch, total_seconds};
use crate::output::note;

/// The shares of the variance in speed and in the rate of turn that a model should and must explain.
const GOOD: f64 = 0.9;
const USABLE: f64 = 0.5;
/// An error in the rate of turn that is more than a gyro's noise.
const CALM_YAW_ERROR: f64 = 1.5f64.to_radians();
/// Drag is known only near the speeds that were sailed.
const MIN_SHARE_OF_TOP_SPEED: f64 = 0.6;

pub struct Quality {
    pub comparisons: Vec<Comparison>,
    pub seconds: f64,
    pub sample_rate_hz: f64,
    /// In surge, sway and yaw: the RMS error, and the share of the variance that is explained.
    pub errors: [f64; 3],
    pub explained: [f64; 3],
}

fn mean(comparisons: &[Comparison], value: impl Fn(&Comparison) -> f64) -> f64 {
    comparisons.iter().map(value).sum::<f64>() / comparisons.len() as f64
}

pub fn rms_errors(comparisons: &[Comparison]) -> [f64; 3] {
    [0, 1, 2].map(|axis| mean(comparisons, |pair| pair.error[axis].powi(2)).sqrt())
}

impl Quality {
    pub fn of(model: &Model, stretches: &[Stretch]) -> Self {
        let comparisons = model.compare(stretches);
        let errors = rms_errors(&comparisons);
        let explained = [0, 1, 2].map(|axis| {
            let centre = mean(&comparisons, |pair| pair.measured[axis]);
            let variance = mean(&comparisons, |pair| (pair.measured[axis] - centre).powi(2));
            (1.0 - errors[axis].powi(2) / variance).max(0.0)
        });
        let seconds = total_seconds(stretches);
        let steps: usize = stretches.iter().map(|stretch| stretch.len() - 1).sum();
        Self { comparisons, seconds, sample_rate_hz: steps as f64 / seconds, errors, explained }
    }

    /// Refuses a bad fit, and tells the user of a doubtful one.
    pub fn check(&self, top_speed: f64) -> Result<()> {
        let [speed, _, turn] = self.explained;
        let verdict = format!(
            "it explains {:.0}% of the speed and {:.0}% of the rate of turn",
            100.0 * speed,
            100.0 * turn
        );
        let causes = "look at the plot for waves, a faulty sensor, or a propeller that is fouled, \
                      reversed or swapped";
        if speed.min(turn) < USABLE {
            let error = Error::new(format!("the model fits the log badly: {verdict}"));
            return Err(error.note(causes).note(ADVICE));
        } else if speed.min(turn) < GOOD {
            note(&format!("the fit is rough: {verdict}; {causes}"));
        }
        if self.errors[2] > CALM_YAW_ERROR {
            note(
                "the boat turns in ways that neither its thrust nor regular waves explain, so the \
                 delay may come out too long; sail the manoeuvre again in calmer water",
            );
        }
        let fastest = self.comparisons.iter().map(|pair| pair.modelled[0]).fold(0.0, f64::max);
        if fastest < MIN_SHARE_OF_TOP_SPEED * top_speed {
            note(&format!("max_speed_m_s is extrapolated from at most {fastest:.1} m/s"));
        }
        Ok(())
    }
}
