//! Positions on the WGS 84 ellipsoid, and the flat metres around one.
//!
//! Angles are in radians, clockwise from north.

use core::f64::consts::{PI, TAU};
use core::ops::{Add, Mul, Sub};

/// A position's units in one degree. One unit is about a centimetre.
pub const PER_DEGREE: i32 = 10_000_000;
const HALF_TURN: i64 = 180 * PER_DEGREE as i64;

crate::layout! {
    pub struct Point {
        pub lat: i32,
        pub lon: i32,
    }
}

impl Point {
    /// Gives `None` for what is no position, NaN included.
    pub fn from_degrees(lat: f64, lon: f64) -> Option<Self> {
        let units = |degrees: f64| round(degrees * f64::from(PER_DEGREE));
        (lat.abs() <= 90.0 && lon.abs() <= 180.0).then(|| Self { lat: units(lat), lon: units(lon) })
    }

    pub fn degrees(self) -> (f64, f64) {
        (f64::from(self.lat) / f64::from(PER_DEGREE), f64::from(self.lon) / f64::from(PER_DEGREE))
    }

    pub fn is_valid(self) -> bool {
        self.lat.unsigned_abs() <= 90 * PER_DEGREE as u32
            && self.lon.unsigned_abs() <= HALF_TURN as u32
    }

    /// How many units `other` lies to the east, the short way round.
    fn east_to(self, other: Self) -> i64 {
        match i64::from(other.lon) - i64::from(self.lon) {
            east if east > HALF_TURN => east - 2 * HALF_TURN,
            east if east < -HALF_TURN => east + 2 * HALF_TURN,
            east => east,
        }
    }

    /// Whether a line due north from here crosses the polygon's edges an odd number of times.
    pub fn is_inside(self, polygon: &[Self]) -> bool {
        let Some(&origin) = polygon.first() else { return false };
        // Measuring from a corner keeps the polygon in one piece across 180°.
        let flat = |point: Self| {
            (
                origin.east_to(point) - origin.east_to(self),
                i64::from(point.lat) - i64::from(self.lat),
            )
        };
        let edges = polygon.iter().zip(polygon.iter().cycle().skip(1));
        let crosses = |&(&from, &to): &(&Self, &Self)| {
            let ((x0, y0), (x1, y1)) = (flat(from), flat(to));
            (x0 > 0) != (x1 > 0) && (y0 as f64 * x1 as f64 > y1 as f64 * x0 as f64) == (x1 > 0)
        };
        edges.filter(crosses).count() % 2 == 1
    }
}

/// Metres, or metres a second.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Vector {
    pub north: f64,
    pub east: f64,
}

impl Vector {
    pub fn towards(bearing: f64, length: f64) -> Self {
        let (sin, cos) = libm::sincosf(bearing as f32);
        Self { north: length * f64::from(cos), east: length * f64::from(sin) }
    }

    pub fn length(self) -> f64 {
        root(self.along(self))
    }

    /// In the same direction and one metre long, or north if this has no length.
    #[inline(never)]
    pub fn unit(self) -> Self {
        let length = self.length();
        if length > 1e-9 { self * (1.0 / length) } else { Self { north: 1.0, east: 0.0 } }
    }

    pub fn bearing(self) -> f64 {
        libm::atan2f(self.east as f32, self.north as f32).into()
    }

    /// So much along this unit vector, and so much to starboard of it.
    #[inline(always)]
    pub fn veered(self, along: f64, across: f64) -> Self {
        Self {
            north: along * self.north - across * self.east,
            east: along * self.east + across * self.north,
        }
    }

    /// The part of this vector that lies along `unit`.
    #[inline(always)]
    pub fn along(self, unit: Self) -> f64 {
        self.north * unit.north + self.east * unit.east
    }

    /// The part that lies to starboard of `unit`.
    #[inline(always)]
    pub fn across(self, unit: Self) -> f64 {
        self.east * unit.north - self.north * unit.east
    }
}

impl Sub for Vector {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { north: self.north - other.north, east: self.east - other.east }
    }
}

impl Add for Vector {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { north: self.north + other.north, east: self.east + other.east }
    }
}

impl Mul<f64> for Vector {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { north: self.north * factor, east: self.east * factor }
    }
}

/// A flat chart around one position. It is good for the few kilometres of a leg.
#[derive(Debug, Clone, Copy)]
pub struct Chart {
    pub centre: Point,
    /// The metres in a unit of latitude and of longitude.
    pub scale: Vector,
}

impl Chart {
    pub fn around(centre: Point) -> Self {
        const RADIUS_M: f64 = 6_378_137.0;
        const ECCENTRICITY_SQUARED: f64 = 0.006_694_38;
        const RADIANS: f64 = PI / HALF_TURN as f64;
        let Vector { north: cos, east: sin } =
            Vector::towards(f64::from(centre.lat) * RADIANS, 1.0);
        // The radii of curvature, to first order in the flattening.
        let bulge = ECCENTRICITY_SQUARED * sin * sin;
        let north = RADIUS_M * (1.0 - ECCENTRICITY_SQUARED + 1.5 * bulge) * RADIANS;
        let east = RADIUS_M * (1.0 + 0.5 * bulge) * cos.max(1e-6) * RADIANS;
        Self { centre, scale: Vector { north, east } }
    }

    #[inline(never)]
    pub fn offset(&self, point: Point) -> Vector {
        let north = f64::from(point.lat) - f64::from(self.centre.lat);
        Vector {
            north: north * self.scale.north,
            east: self.centre.east_to(point) as f64 * self.scale.east,
        }
    }

    #[inline(never)]
    pub fn point(&self, offset: Vector) -> Point {
        let lat = self.centre.lat.saturating_add(round(offset.north / self.scale.north));
        let east = i64::from(self.centre.lon) + i64::from(round(offset.east / self.scale.east));
        let lon = (east + HALF_TURN).rem_euclid(2 * HALF_TURN) - HALF_TURN;
        Point { lat: lat.clamp(-90 * PER_DEGREE, 90 * PER_DEGREE), lon: lon as i32 }
    }
}

/// The square root to ten digits, or 0 for a negative number. With no SSE, libm's exact root takes
/// several times as long.
#[inline(never)]
pub fn root(square: f64) -> f64 {
    let square = if square < 0.0 { 0.0 } else { square };
    // Halving the exponent gives the reciprocal root to 4%, and each of Newton's steps doubles its
    // digits.
    let guess = f64::from_bits(0x5fe6_eb50_c7b5_37a9 - (square.abs().to_bits() >> 1));
    let improve = |root: f64| root * (1.5 - 0.5 * square * root * root);
    square * improve(improve(improve(guess)))
}

/// The nearest integer. NaN gives 0.
pub fn round(number: f64) -> i32 {
    (number + 0.5f64.copysign(number)) as i32
}

/// The same angle, from -π to π.
pub fn wrap(angle: f64) -> f64 {
    // Rounding is slow with no SSE, and most angles are within a turn of their range.
    match angle.abs() {
        ..PI => angle,
        ..9.0 => angle - TAU.copysign(angle),
        _ => angle - TAU * f64::from(round(angle / TAU)),
    }
}

/// A bearing as the wires carry it: hundredths of a degree, from 0 to 35999.
pub fn to_centidegrees(bearing: f64) -> u16 {
    round(bearing.to_degrees() * 100.0).rem_euclid(36_000) as u16
}

pub fn from_centidegrees(centidegrees: impl Into<f64>) -> f64 {
    (centidegrees.into() / 100.0).to_radians()
}

#[cfg(test)]
mod tests {
    extern crate std;

    use super::*;

    fn at(lat: f64, lon: f64) -> Point {
        Point::from_degrees(lat, lon).unwrap()
    }

    #[test]
    fn a_degree_has_its_tabulated_length() {
        for (lat, north, east) in
            [(0.0, 110_574.0, 111_320.0), (45.0, 111_132.0, 78_847.0), (60.0, 111_412.0, 55_800.0)]
        {
            let found = Chart::around(at(lat, 179.5)).offset(at(lat + 1.0, -179.5));
            assert!((found - Vector { north, east }).length() < 5.0, "{found:?}");
        }
    }

    #[test]
    fn lengths_are_right_at_any_scale() {
        let mut rng = fastrand::Rng::with_seed(3);
        for _ in 0..5000 {
            let [north, east] = [(); 2].map(|()| (rng.f64() - 0.5) * 10f64.powi(rng.i32(-9..9)));
            assert!((Vector { north, east }.length() / north.hypot(east) - 1.0).abs() < 1e-10);
        }
        assert_eq!(Vector::default().length(), 0.0);
    }

    #[test]
    fn offsets_and_fences_agree_anywhere_on_earth() {
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..2000 {
            let lon = if rng.bool() { 180.0 } else { rng.f64() * 360.0 - 180.0 };
            let chart = Chart::around(at(rng.f64() * 160.0 - 80.0, lon));
            let offset = Vector::towards(rng.f64() * TAU, rng.f64() * 200.0);
            let point = chart.point(offset);
            assert!(point.is_valid() && (chart.offset(point) - offset).length() < 0.02);
            let diamond =
                [0.0, 0.5, 1.0, 1.5].map(|turn| chart.point(Vector::towards(turn * PI, 100.0)));
            let reach = offset.north.abs() + offset.east.abs();
            assert!((reach - 100.0).abs() < 0.1 || point.is_inside(&diamond) == (reach < 100.0));
        }
    }
}
