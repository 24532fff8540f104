//! Keeps waves out of a fit. The autopilot answers them with thrust, which would otherwise pass
//! for their cause, and give a hull that is light and whose sensors are late.

use std::f64::consts::TAU;

/// The periods that are looked at: from this, and each a twentieth longer, to about 10 s.
const SHORTEST_PERIOD_S: f64 = 1.5;
const PERIODS: i32 = 40;
/// A notch for a period of fewer samples would remove much else.
const MIN_SAMPLES: f64 = 4.0;
/// There are waves if a notch removes this much from the errors in the rate of turn, as an RMS.
const MIN_YAW_RATE: f64 = 0.5f64.to_radians();
/// The notch's width, as a share of its frequency.
const WIDTH: f64 = 1.0;

/// A notch filter. It follows an oscillation, and gives what is left of a signal without it.
#[derive(Clone, Copy)]
pub struct Notch {
    rad_s: f64,
    state: [f64; 2],
}

impl Notch {
    pub fn new(period_s: f64) -> Self {
        Self { rad_s: TAU / period_s, state: [0.0; 2] }
    }

    pub fn filter(&mut self, value: f64, seconds: f64) -> f64 {
        let angle = self.rad_s * seconds;
        let ((sin, cos), [wave, quadrature]) = (angle.sin_cos(), self.state);
        self.state = [cos * wave + sin * quadrature, cos * quadrature - sin * wave];
        let rest = (value - self.state[0]) / (1.0 + WIDTH * angle / 2.0);
        self.state[0] += rest * WIDTH * angle;
        rest
    }
}

/// The period of the waves in these times and errors in the rate of turn, if there are any.
pub fn find_period(errors: &[(f64, f64)]) -> Option<f64> {
    let removed = |period_s: f64| {
        let mut notch = Notch::new(period_s);
        let squares = errors.windows(2).map(|pair| {
            let (seconds, error) = (pair[1].0 - pair[0].0, pair[1].1);
            error.powi(2) - notch.filter(error, seconds).powi(2)
        });
        squares.sum::<f64>() / errors.len() as f64
    };
    let periods = (0..PERIODS).map(|index| SHORTEST_PERIOD_S * 1.05f64.powi(index));
    let step_s = errors.last()?.0 / errors.len() as f64;
    let periods = periods.filter(|period| *period >= MIN_SAMPLES * step_s);
    let best = periods.map(|period| (period, removed(period))).max_by(|a, b| a.1.total_cmp(&b.1));
    best.filter(|best| best.1 > MIN_YAW_RATE.powi(2)).map(|best| best.0)
}
