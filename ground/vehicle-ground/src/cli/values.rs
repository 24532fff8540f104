//! Parsers for the options' numbers. None lets NaN through.

use std::ops::RangeInclusive;
use std::time::Duration;

use vehicle_wire::geo::Vector;

pub fn within(text: &str, range: RangeInclusive<f64>, unit: &str) -> Result<f64, String> {
    let number = text.trim().parse().ok().filter(|it| range.contains(it));
    number
        .ok_or_else(|| format!("`{text}` is not from {} to {} {unit}", range.start(), range.end()))
}

/// A parser for one number in this range.
pub fn between(
    least: f64,
    most: f64,
    unit: &'static str,
) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| within(text, least..=most, unit)
}

/// Degrees of yaw, and the period.
pub fn waves(text: &str) -> Result<(f64, f64), String> {
    let (yaw, period) = text
        .split_once(',')
        .ok_or("give the yaw and the period with a comma between them, such as 5,3")?;
    Ok((within(yaw, 0.0..=20.0, "degrees")?, within(period, 1.0..=20.0, "seconds")?))
}

pub fn speed_mm_s(text: &str) -> Result<u16, String> {
    within(text, 0.1..=20.0, "m/s").map(|it| (it * 1000.0).round() as u16)
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    within(text, 0.001..=1e9, "seconds").map(Duration::from_secs_f64)
}

pub fn noise(text: &str) -> Result<f64, String> {
    within(text, 0.0..=100.0, "times the usual noise")
}

pub fn flow(text: &str) -> Result<Vector, String> {
    let [speed, towards] = text.split(',').collect::<Vec<_>>()[..] else {
        return Err(
            "give a speed and a direction with one comma between them, such as 0.5,90".to_owned()
        );
    };
    Ok(Vector::towards(
        within(towards, -360.0..=360.0, "degrees")?.to_radians(),
        within(speed, 0.0..=100.0, "m/s")?,
    ))
}
