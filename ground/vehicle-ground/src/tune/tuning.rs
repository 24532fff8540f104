//! The autopilot's settings that depend on the hull, and those that follow from its model directly.

use vehicle_model::{Hull, Particulars, Weather};
use vehicle_pilot::{Config, Options};
use vehicle_wire::geo::Point;

use super::predict::Model;

/// The rest of the thrust is kept for steering.
const MAX_CRUISE_SHARE: f64 = 0.85;
/// The filter's model of yaw is linear. It is made to agree at this rate, in radians a second.
const TYPICAL_YAW_RATE: f64 = 0.1;
/// The differential thrust that turns are planned with, as a share of full.
const TURNING_THRUST: f64 = 0.4;

#[derive(Clone)]
pub struct Tuning {
    pub config: Config,
    pub options: Options,
}

/// Surge and the rate of turn, once a hull in calm water has settled to this thrust.
fn steady(particulars: &Particulars, thrust: [f64; 2]) -> (f64, f64) {
    let mut hull = Hull::new(particulars.clone(), Weather::default(), Point::default(), 0.0);
    (0..2000).for_each(|_| hull.advance(thrust, 0.05));
    (hull.motion[0], hull.motion[2])
}

pub fn top_speed(particulars: &Particulars) -> f64 {
    steady(particulars, [1.0; 2]).0
}

/// Rounds to three significant digits, and to no more than three decimals.
pub fn rounded(value: f64) -> f64 {
    let scale = 10f64.powi((2.0 - value.abs().max(0.1).log10().floor()).max(0.0) as i32);
    (value * scale).round() / scale + 0.0
}

impl Tuning {
    /// Each setting's key, value, and range in the autopilot's recipe.
    pub fn settings(&mut self) -> [(&'static str, &mut f64, [f64; 2]); 12] {
        let Self { config, options } = self;
        [
            ("max_speed_m_s", &mut config.max_speed_m_s, [0.5, 20.0]),
            ("cruise_m_s", &mut config.cruise_m_s, [0.1, 20.0]),
            ("linear_drag_share", &mut options.linear_drag_share, [0.0, 1.0]),
            ("yaw_authority", &mut options.yaw_authority, [0.02, 50.0]),
            ("yaw_damping", &mut options.yaw_damping, [0.0, 20.0]),
            ("navigation_delay_s", &mut options.navigation_delay_s, [0.0, 1.0]),
            ("turn_rate_deg_s", &mut options.turn_rate_deg_s, [1.0, 90.0]),
            ("braking_m_s2", &mut options.braking_m_s2, [0.02, 5.0]),
            ("heading_gain", &mut config.heading_gain, [0.01, 20.0]),
            ("yaw_rate_gain", &mut config.yaw_rate_gain, [0.0, 20.0]),
            ("speed_gain", &mut config.speed_gain, [0.0, 10.0]),
            ("lookahead_m", &mut config.lookahead_m, [1.0, 100.0]),
        ]
    }

    /// As it is printed: rounded, and inside the recipe's ranges.
    pub fn tidied(mut self) -> Self {
        for (_, value, [least, most]) in self.settings() {
            *value = rounded(*value).max(least).min(most);
        }
        self
    }

    /// These settings, with all that can be worked out from the model, and first guesses at the gains.
    pub fn suited_to(&self, model: &Model) -> Self {
        let Self { mut config, mut options } = self.clone();
        let hull = &model.particulars;
        let drag = |axis: usize, speed: f64| {
            (hull.linear_drag[axis] + hull.quadratic_drag[axis] * speed) / hull.inertia[axis]
        };
        let top = top_speed(hull).clamp(0.5, 20.0);
        let cruise = config.cruise_m_s.min(MAX_CRUISE_SHARE * top);
        config.max_speed_m_s = top;
        config.cruise_m_s = cruise;
        options.linear_drag_share = hull.linear_drag[0] * top / (2.0 * hull.max_thrust_n);
        // In half of the turns, one propeller goes astern.
        let moment = hull.max_thrust_n * hull.arm_m * (3.0 + hull.astern_share) / 2.0;
        options.yaw_authority = moment / hull.inertia[2];
        options.yaw_damping = drag(2, TYPICAL_YAW_RATE);
        options.navigation_delay_s = model.delay_s;
        options.turn_rate_deg_s = steady(hull, [TURNING_THRUST, -TURNING_THRUST]).1.to_degrees();
        // On a line the boat does not go astern, so drag alone slows it.
        options.braking_m_s2 = drag(0, cruise / 2.0) * cruise / 2.0;

        // Pole placement, for a bandwidth in radians a second that the lags leave room for.
        let bandwidth = (0.8 / (0.2 + hull.thruster_lag_s + model.delay_s / 2.0))
            .min((2.0 * options.yaw_authority).sqrt());
        config.heading_gain = bandwidth * bandwidth / options.yaw_authority;
        config.yaw_rate_gain =
            (2.0 * bandwidth - options.yaw_damping).max(bandwidth) / options.yaw_authority;
        config.speed_gain = 0.5 * bandwidth * hull.inertia[0] / (2.0 * hull.max_thrust_n);
        config.lookahead_m = cruise * (6.0 / bandwidth + 5.0 * model.delay_s);
        Self { config, options }.tidied()
    }
}
