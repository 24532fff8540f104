//! The result as TOML for a manifest, with the quality of the fit in comments.

use vehicle_wire::geo::Vector;

use super::predict::{Model, SEGMENT_S};
use super::quality::Quality;
use super::search::Found;
use super::tuning::rounded;

/// The most inertia or drag that the model's recipe takes.
const MAX_COEFFICIENT: f64 = 1e6;

fn flow(vector: Vector) -> String {
    let towards = vector.bearing().to_degrees().rem_euclid(360.0);
    format!("{:.2} m/s towards {towards:.0}°", vector.length())
}

fn comments(model: &Model, quality: &Quality, found: &Found) -> Vec<String> {
    let [speed, _, turn] = quality.explained.map(|share| 100.0 * share);
    let [surge, sway, yaw] = quality.errors;
    let before = found.before_m.map_or("unfinished".to_owned(), |metres| format!("{metres:.2} m"));
    let waves = model.wave_period_s.map_or("none".to_owned(), |period| {
        format!("{period:.1} s apart, and left out of the errors")
    });
    vec![
        format!("# Fitted to {:.0} s of log. RMS errors over {SEGMENT_S} s:", quality.seconds),
        format!("#   speed         {surge:.3} m/s, with {speed:.1}% of the variance explained"),
        format!("#   rate of turn  {:.2}°/s, with {turn:.1}% explained", yaw.to_degrees()),
        format!("#   sway          {sway:.3} m/s"),
        "# Also found, and not needed as settings:".to_owned(),
        format!("#   current       {}", flow(model.weather.current)),
        format!("#   wind          {}", flow(model.weather.wind)),
        format!("#   waves         {waves}"),
        format!("#   compass bias  {:.1}°", model.compass_bias.to_degrees()),
        "# RMS cross-track error of a short survey in a cross-current, on the fitted hull:".into(),
        format!("#   before        {before}"),
        format!("#   after         {:.2} m", found.after_m),
        format!("#   rough         {:.2} m, with later sensors and small waves", found.rough_m),
    ]
}

fn model_settings(model: &Model, sample_rate_hz: f64) -> Vec<String> {
    let hull = &model.particulars;
    let list = |values: [f64; 3], least: f64| {
        values.map(|value| rounded(value).clamp(least, MAX_COEFFICIENT).to_string()).join(", ")
    };
    vec![
        format!("inertia = [{}]", list(hull.inertia, 1.0)),
        format!("linear_drag = [{}]", list(hull.linear_drag, 0.0)),
        format!("quadratic_drag = [{}]", list(hull.quadratic_drag, 0.0)),
        format!("max_thrust_n = {}", hull.max_thrust_n),
        format!("astern_share = {}", rounded(hull.astern_share)),
        format!("arm_m = {}", hull.arm_m),
        format!("thruster_lag_s = {}", rounded(hull.thruster_lag_s)),
        format!("sensor_delay_s = {}", rounded(model.delay_s)),
        format!("sensor_rate_hz = {:.1}", sample_rate_hz.clamp(0.5, 20.0)),
    ]
}

pub fn toml(model: &Model, quality: &Quality, found: &Found) -> String {
    let mut lines = comments(model, quality, found);
    lines.push("\n[services.autopilot]".to_owned());
    lines.extend(found.tuning.clone().settings().map(|(key, value, _)| format!("{key} = {value}")));
    lines.push("\n[services.model]".to_owned());
    lines.extend(model_settings(model, quality.sample_rate_hz));
    lines.join("\n")
}
