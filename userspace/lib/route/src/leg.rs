//! A straight line, or an arc of a circle, from one waypoint to the next.

use core::f64::consts::{PI, TAU};

use vehicle_wire::geo::Vector;

/// A leg that bends less than this, or whose ends are nearer than this, is straight.
const MIN_SWEEP: f64 = 0.01;
const MIN_CHORD_M: f64 = 0.05;

#[derive(Debug, Clone, Copy)]
pub struct Leg {
    pub from: Vector,
    pub to: Vector,
    /// The directions at its two ends, one metre long.
    pub entry: Vector,
    pub exit: Vector,
    pub length: f64,
    /// Radians to starboard for each metre.
    pub curvature: f64,
}

/// Where a point lies beside a leg.
#[derive(Debug, Clone, Copy)]
pub struct Foot {
    /// The leg's direction there.
    pub tangent: Vector,
    /// To starboard of the leg, or of its extension.
    pub cross_track: f64,
    /// Along the leg to its end. It is negative beyond that.
    pub remaining: f64,
    /// To the nearest point between the leg's ends.
    pub distance: f64,
}

impl Leg {
    /// `sweep` is how far it turns to starboard, in radians and less than a whole turn.
    pub fn new(from: Vector, to: Vector, sweep: f64) -> Self {
        let (direction, chord) = ((to - from).unit(), (to - from).length());
        let line =
            Self { from, to, entry: direction, exit: direction, length: chord, curvature: 0.0 };
        if sweep.abs() < MIN_SWEEP || chord < MIN_CHORD_M {
            return line;
        }
        let Vector { north: cos, east: sin } = Vector::towards(sweep / 2.0, 1.0);
        let curvature = 2.0 * sin / chord;
        let (entry, exit) = (direction.veered(cos, -sin), direction.veered(cos, sin));
        Self { entry, exit, length: sweep / curvature, curvature, ..line }
    }

    /// The point that is this far along.
    pub fn point(&self, sailed: f64) -> Vector {
        if self.curvature == 0.0 {
            return self.from + self.entry * sailed;
        }
        let Vector { north: cos, east: sin } = Vector::towards(sailed * self.curvature, 1.0);
        self.from + self.entry.veered(sin, 1.0 - cos) * (1.0 / self.curvature)
    }

    pub fn foot(&self, point: Vector) -> Foot {
        let (tangent, cross_track, remaining) = if self.curvature == 0.0 {
            (self.entry, (point - self.to).across(self.entry), (self.to - point).along(self.entry))
        } else {
            let (side, radius) = (1f64.copysign(self.curvature), 1.0 / self.curvature.abs());
            let outward = point - self.from - self.entry.veered(0.0, side * radius);
            let tangent = outward.unit().veered(0.0, side);
            let turn = Vector { north: self.exit.along(tangent), east: self.exit.across(tangent) };
            let mut angle = side * turn.bearing();
            // Of the part of the circle that is not sailed, half lies before the leg.
            if angle < self.length / radius / 2.0 - PI {
                angle += TAU;
            }
            (tangent, side * (radius - outward.length()), angle * radius)
        };
        let distance = match remaining {
            ..0.0 => (point - self.to).length(),
            _ if remaining > self.length => (point - self.from).length(),
            _ => cross_track.abs(),
        };
        Foot { tangent, cross_track, remaining, distance }
    }
}
