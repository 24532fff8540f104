//! The coordinate systems that a background may be in, and the .prj files that name them.

use std::f64::consts::TAU;
use std::fmt;
use std::path::Path;

use vehicle_support::{Error, Result, Text};
use vehicle_wire::geo::Point;

use super::view::World;

const RADIUS_M: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;
/// These lie within two metres of each other. Older ones are off by up to hundreds.
const DATUMS: [&str; 8] = [
    "wgs84",
    "wgs1984",
    "etrs89",
    "etrs1989",
    "nad83",
    "nad1983",
    "northamerican1983",
    "worldgeodeticsystem1984",
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Crs {
    Degrees,
    WebMercator,
    Utm { zone: u32, is_south: bool },
}

impl fmt::Display for Crs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Degrees => f.write_str("degrees"),
            Self::WebMercator => f.write_str("Web Mercator"),
            Self::Utm { zone, is_south } => {
                write!(f, "UTM zone {zone}{}", if is_south { 'S' } else { 'N' })
            }
        }
    }
}

/// Latitude, and longitude from the zone's middle, by Krüger's series. It is good to a millimetre.
fn unproject_utm(east: f64, north: f64) -> (f64, f64) {
    let n = FLATTENING / (2.0 - FLATTENING);
    let (n2, n3) = (n * n, n * n * n);
    let radius = 0.9996 * RADIUS_M / (1.0 + n) * (1.0 + n2 / 4.0);
    let (xi, eta) = (north / radius, east / radius);
    let series = |terms: [f64; 3], wave: &dyn Fn(f64) -> f64| -> f64 {
        terms.iter().zip([2.0, 4.0, 6.0]).map(|(term, order)| term * wave(order)).sum()
    };
    let beta =
        [n / 2.0 - n2 * 2.0 / 3.0 + n3 * 37.0 / 96.0, n2 / 48.0 + n3 / 15.0, n3 * 17.0 / 480.0];
    let (xi, eta) = (
        xi - series(beta, &|k| (k * xi).sin() * (k * eta).cosh()),
        eta - series(beta, &|k| (k * xi).cos() * (k * eta).sinh()),
    );
    let conformal = (xi.sin() / eta.cosh()).asin();
    let delta = [2.0 * n - n2 * 2.0 / 3.0 - 2.0 * n3, n2 * 7.0 / 3.0 - n3 * 1.6, n3 * 56.0 / 15.0];
    let lat = conformal + series(delta, &|k| (k * conformal).sin());
    (lat.to_degrees(), eta.sinh().atan2(xi.cos()).to_degrees())
}

impl Crs {
    fn from_code(code: u32) -> Option<Self> {
        match code {
            4326 | 4258 | 4269 => Some(Self::Degrees),
            3857 | 900_913 => Some(Self::WebMercator),
            32_601..=32_660 | 32_701..=32_760 | 25_828..=25_838 | 26_901..=26_923 => {
                Some(Self::Utm { zone: code % 100, is_south: code > 32_700 })
            }
            _ => None,
        }
    }

    /// `name` has only small letters and digits.
    fn from_name(name: &str, is_projected: bool) -> Option<Self> {
        if !DATUMS.iter().any(|datum| name.contains(datum)) {
            None
        } else if !is_projected {
            Some(Self::Degrees)
        } else if name.contains("pseudomercator") || name.contains("webmercator") {
            Some(Self::WebMercator)
        } else {
            let zone = name.split_once("utmzone")?.1;
            let is_south = zone.ends_with('s');
            let zone = zone.strip_suffix(['n', 's'])?.parse().ok()?;
            (1..=60).contains(&zone).then_some(Self::Utm { zone, is_south })
        }
    }

    /// Reads a code such as `EPSG:32629`, or well-known text, which goes by the system's name.
    pub fn read(path: &Path) -> Result<Self> {
        let text = Text::read(path, Path::new(""))?;
        let content = text.content.trim();
        if content.is_empty() {
            return Err(Error::new(format!("{} is empty", text.name)));
        }
        let name = content.split('"').nth(1).unwrap_or(content.lines().next().unwrap_or(""));
        let plain = name.to_lowercase().replace(|c: char| !c.is_ascii_alphanumeric(), "");
        let crs = match plain.strip_prefix("epsg") {
            Some(code) => code.parse().ok().and_then(Self::from_code),
            None if content.starts_with("GEO") => Self::from_name(&plain, false),
            None => Self::from_name(&plain, true),
        };
        crs.ok_or_else(|| {
            Error::new(format!("{} names the system `{name}`, which is not supported", text.name))
                .note("degrees, Web Mercator and UTM are, on WGS 84, ETRS89 or NAD83")
                .note("`gdalwarp -t_srs EPSG:3857` converts an image")
        })
    }

    pub fn locate(self, x: f64, y: f64) -> Option<Point> {
        let equator = TAU * RADIUS_M;
        let (lat, lon) = match self {
            Self::Degrees if x.abs() <= 361.0 => (y, x),
            Self::WebMercator if x.abs().max(y.abs()) <= 0.51 * equator => {
                World { x: 0.5 + x / equator, y: 0.5 - y / equator }.degrees()
            }
            Self::Utm { zone, is_south } if (-5e5..1.5e6).contains(&x) && y.abs() < 1.1e7 => {
                let (lat, lon) = unproject_utm(x - 5e5, if is_south { y - 1e7 } else { y });
                (lat, lon + f64::from(zone) * 6.0 - 183.0)
            }
            _ => return None,
        };
        Point::from_degrees(lat, (lon + 180.0).rem_euclid(360.0) - 180.0)
    }
}
