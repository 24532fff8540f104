//! From a file's numbers to a position, or to the likely reason why they are none.

use vehicle_support::{Place, Result};
use vehicle_wire::geo::Point;

pub fn position(lat: f64, lon: f64, place: impl FnOnce() -> Place) -> Result<Point> {
    Point::from_degrees(lat, lon).ok_or_else(|| {
        let hint = if Point::from_degrees(lon, lat).is_some() {
            "latitude and longitude may be in each other's place"
        } else {
            "if they are metres of a projection, export the file again in WGS 84 (EPSG:4326)"
        };
        place()
            .error(format!("latitude {lat:?} and longitude {lon:?} are no position in degrees"))
            .note(hint)
    })
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether a number is written with no decimals.
pub fn is_whole(text: &str) -> bool {
    is_digits(text.trim_start_matches(['-', '+', '−']))
}

/// Whether these digits are more likely what follows a decimal comma than a number of their own.
pub fn looks_like_decimals(text: &str) -> bool {
    is_digits(text) && (text.len() >= 4 || text.len() > 1 && text.starts_with('0'))
}

/// Refuses a longitude, a latitude and a height that could as well be two numbers, of which one has
/// a decimal comma: `-9.5,14,09698` must not put the boat at latitude 14.
pub fn check_height([lon, lat, height]: [&str; 3], place: impl FnOnce() -> Place) -> Result<()> {
    let is_decimals = |text: &str| is_digits(text) && text.bytes().any(|digit| digit != b'0');
    let is_latitude = |text: &str| text.parse().is_ok_and(|it: f64| it != 0.0 && it.abs() <= 90.0);
    let (whole, decimals) = if is_whole(lat)
        && is_decimals(height)
        && (!is_whole(lon) || looks_like_decimals(height))
    {
        (lat, height)
    } else if is_whole(lon)
        && is_decimals(lat)
        && is_latitude(height)
        && (!is_whole(height) || looks_like_decimals(lat))
    {
        (lon, lat)
    } else {
        return Ok(());
    };
    Err(place()
        .error(format!("{whole},{decimals} may be two numbers, or one with a decimal comma"))
        .note(format!("write {whole}.{decimals} for one, or {whole}.0,{decimals} for two")))
}
