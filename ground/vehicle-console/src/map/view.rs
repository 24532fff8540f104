//! From positions to the screen and back. The map is in Web Mercator, as tiles are.

use std::f64::consts::{PI, TAU};

use egui::{Pos2, Rect, Vec2, pos2, vec2};
use vehicle_wire::geo::{Chart, Point, Vector};

const MAX_LATITUDE: f64 = 85.051_128;
/// Screen points across the whole world: from a continent in the window, to 2 cm a point.
const SCALES: (f64, f64) = (8e3, 2e9);
/// A view that is fitted to a single point spans about 200 m.
const FITTED_SCALE: f64 = 2e8;

/// From 0 to 1, eastwards from 180° W and southwards from 85° N.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct World {
    pub x: f64,
    pub y: f64,
}

/// The short way round.
fn wrap(east: f64) -> f64 {
    east - east.round()
}

impl World {
    pub fn from_degrees(lat: f64, lon: f64) -> Self {
        let lat = lat.clamp(-MAX_LATITUDE, MAX_LATITUDE).to_radians();
        Self { x: 0.5 + lon / 360.0, y: 0.5 - lat.tan().asinh() / TAU }
    }

    pub fn degrees(self) -> (f64, f64) {
        ((PI - TAU * self.y).sinh().atan().to_degrees(), 360.0 * wrap(self.x - 0.5))
    }

    pub fn point(self) -> Point {
        let (lat, lon) = self.degrees();
        Point::from_degrees(lat, lon).unwrap_or_default()
    }
}

impl From<Point> for World {
    fn from(point: Point) -> Self {
        let (lat, lon) = point.degrees();
        Self::from_degrees(lat, lon)
    }
}

/// The north-west and south-east corners around some points.
pub fn bounds(points: impl IntoIterator<Item = Point>) -> Option<[World; 2]> {
    let mut points = points.into_iter().map(World::from);
    let first = points.next()?;
    Some(points.fold([first; 2], |[low, high], World { x, y }| {
        let x = first.x + wrap(x - first.x);
        [World { x: low.x.min(x), y: low.y.min(y) }, World { x: high.x.max(x), y: high.y.max(y) }]
    }))
}

/// The part of a line that lies in `rect`.
pub fn clip([from, to]: [Pos2; 2], rect: Rect) -> Option<[Pos2; 2]> {
    if rect.contains(from) && rect.contains(to) {
        return Some([from, to]);
    }
    let (way, mut enters, mut leaves) = (to - from, 0f32, 1f32);
    for axis in 0..2 {
        let [low, high] = [rect.min, rect.max].map(|edge| (edge[axis] - from[axis]) / way[axis]);
        enters = enters.max(low.min(high));
        leaves = leaves.min(low.max(high));
    }
    (enters < leaves).then(|| [from + enters * way, from + leaves * way])
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct View {
    pub centre: World,
    /// Screen points across the whole world.
    pub scale: f64,
    pub rect: Rect,
}

impl View {
    pub fn over(point: Point) -> Self {
        let rect = Rect::from_min_size(Pos2::ZERO, vec2(800.0, 600.0));
        Self { centre: point.into(), scale: FITTED_SCALE, rect }
    }

    pub fn screen(&self, place: impl Into<World>) -> Pos2 {
        let World { x, y } = place.into();
        let [east, south] =
            [wrap(x - self.centre.x), y - self.centre.y].map(|offset| offset * self.scale);
        self.rect.center() + vec2(east as f32, south as f32)
    }

    pub fn world(&self, at: Pos2) -> World {
        let offset = at - self.rect.center();
        let [east, south] = [offset.x, offset.y].map(|pixels| f64::from(pixels) / self.scale);
        World { x: self.centre.x + east, y: (self.centre.y + south).clamp(0.0, 1.0) }
    }

    pub fn look_at(&mut self, point: Point) {
        self.centre = point.into();
    }

    pub fn pan(&mut self, by: Vec2) {
        self.centre = self.world(self.rect.center() - by);
    }

    /// What lies at `around` stays there.
    pub fn zoom(&mut self, factor: f64, around: Pos2) {
        let fixed = self.world(around);
        self.scale = (self.scale * factor).clamp(SCALES.0, SCALES.1);
        self.pan(around - self.screen(fixed));
    }

    pub fn fit(&mut self, points: impl IntoIterator<Item = Point>) {
        let Some([low, high]) = bounds(points) else { return };
        let room = self.rect.size() * 0.72;
        let scale =
            (f64::from(room.x) / (high.x - low.x)).min(f64::from(room.y) / (high.y - low.y));
        self.scale = scale.min(FITTED_SCALE).max(SCALES.0);
        self.centre = World { x: (low.x + high.x) / 2.0, y: (low.y + high.y) / 2.0 };
    }

    /// Screen points in a metre towards the east, at this place.
    pub fn per_metre(&self, place: Point) -> f64 {
        let Vector { east: metres_per_unit, .. } = Chart::around(place).scale;
        self.scale / (360.0 * f64::from(vehicle_wire::geo::PER_DEGREE) * metres_per_unit)
    }

    /// A round number of metres that is 60 to 150 points long.
    pub fn round_length_m(&self) -> f64 {
        let most = 150.0 / self.per_metre(self.centre.point());
        let decade = 10f64.powf(most.log10().floor());
        decade * [5.0, 2.0].into_iter().find(|factor| factor * decade <= most).unwrap_or(1.0)
    }

    /// Where another view's rectangle lies in this one.
    pub fn place(&self, other: &Self) -> Rect {
        let size = other.rect.size() * (self.scale / other.scale) as f32;
        Rect::from_center_size(self.screen(other.centre), size)
    }
}

/// All of a texture.
pub const WHOLE: Rect = Rect::from_min_max(Pos2::ZERO, pos2(1.0, 1.0));
