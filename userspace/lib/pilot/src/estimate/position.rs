//! The position: dead reckoning, corrected by each fix that is near enough to be believed.

use vehicle_wire::geo::{self, Chart, Point, Vector};

use super::kalman::smooth;

/// By how many square metres the variance grows in a second, with a measured velocity and without.
const WALK: f64 = 0.05;
const BLIND_WALK: f64 = 0.6;
const FIRST_VARIANCE: f64 = 9.0;
const MIN_NOISE: f64 = 0.1 * 0.1;
/// A fix further than this from what is expected, beyond four deviations, is an outlier.
const GATE_M: f64 = 3.0;
const DRIFT_MEMORY_S: f64 = 20.0;
const WANDER_MEMORY_S: f64 = 60.0;
const RECENTRE_M: f64 = 100.0;

pub struct Position {
    chart: Chart,
    offset: Vector,
    /// North and east alike.
    variance: f64,
    /// The variance of a fix, learnt from how each differs from the one before.
    pub noise: f64,
    last_innovation: Option<Vector>,
    /// How far the fixes have lately moved the position beyond what the velocity explains.
    pub drift: Vector,
    mean_square_drift: f64,
}

impl Position {
    #[inline(never)]
    pub fn new(point: Point) -> Self {
        Self {
            chart: Chart::around(point),
            offset: Vector::default(),
            variance: FIRST_VARIANCE,
            noise: MIN_NOISE,
            last_innovation: None,
            drift: Vector::default(),
            mean_square_drift: 0.0,
        }
    }

    pub fn point(&self) -> Point {
        self.chart.point(self.offset)
    }

    /// Centred on the boat.
    #[inline(never)]
    pub fn chart(&self) -> Chart {
        Chart { centre: self.point(), ..self.chart }
    }

    /// How far the fixes seem to stray from the truth over minutes.
    pub fn wander_m(&self) -> f64 {
        geo::root(3.0 * self.mean_square_drift)
    }

    pub fn accuracy_m(&self) -> f64 {
        geo::root(2.0 * self.variance + 3.0 * self.mean_square_drift)
    }

    pub fn predict(&mut self, seconds: f64, velocity: Vector, is_measured: bool) {
        self.offset = self.offset + velocity * seconds;
        self.variance += seconds * if is_measured { WALK } else { BLIND_WALK };
        self.drift = self.drift * (DRIFT_MEMORY_S / (DRIFT_MEMORY_S + seconds));
        smooth(&mut self.mean_square_drift, self.drift.along(self.drift), seconds, WANDER_MEMORY_S);
        if self.offset.length() > RECENTRE_M {
            let centre = self.point();
            self.offset = self.offset - self.chart.offset(centre);
            self.chart = Chart::around(centre);
        }
    }

    /// Takes a fix, since which the boat has moved by `sailed`, and tells whether it was believed.
    pub fn correct(&mut self, fix: Point, sailed: Vector) -> bool {
        let innovation = self.chart.offset(fix) + sailed - self.offset;
        let noise = self.noise.max(MIN_NOISE);
        if let Some(last) = self.last_innovation {
            // One jump must not open the gate for the next.
            let change = innovation - last;
            smooth(&mut self.noise, (change.along(change) / 4.0).min(9.0 * noise), 1.0, 20.0);
        }
        let total = self.variance + noise;
        let is_believed = innovation.along(innovation) < GATE_M * GATE_M + 16.0 * total;
        if is_believed {
            let correction = innovation * (self.variance / total);
            self.offset = self.offset + correction;
            self.variance *= noise / total;
            if self.last_innovation.is_some() {
                self.drift = self.drift + correction;
            }
        }
        self.last_innovation = Some(innovation);
        is_believed
    }
}
