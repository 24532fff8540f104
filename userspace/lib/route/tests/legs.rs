//! Lines and arcs, against points that are sampled along them.

use std::f64::consts::TAU;

use fastrand::Rng;
use vehicle_route::Leg;
use vehicle_wire::geo::Vector;

/// Angles are computed in single precision, and the flattest arc has a radius of 100 chords.
const TOLERANCE_M: f64 = 0.02;

fn any_leg(rng: &mut Rng) -> Leg {
    let from = Vector::towards(rng.f64() * TAU, rng.f64() * 1000.0);
    let to = from + Vector::towards(rng.f64() * TAU, 1.0 + rng.f64() * 300.0);
    let sweep = [0.0, 0.011, 0.5 * TAU, 0.75 * TAU, rng.f64() * 0.75 * TAU][rng.usize(..5)];
    Leg::new(from, to, if rng.bool() { sweep } else { -sweep })
}

#[test]
fn the_foot_of_a_point_beside_a_leg_is_where_it_was_put() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..5000 {
        let leg = any_leg(&mut rng);
        assert!((leg.point(0.0) - leg.from).length() < TOLERANCE_M, "{leg:?}");
        assert!((leg.point(leg.length) - leg.to).length() < TOLERANCE_M, "{leg:?}");
        let sailed = rng.f64() * leg.length;
        let tangent =
            leg.entry.veered((sailed * leg.curvature).cos(), (sailed * leg.curvature).sin());
        let aside = (rng.f64() - 0.5) * (1.0 / leg.curvature.abs()).min(40.0);
        let foot = leg.foot(leg.point(sailed) + tangent.veered(0.0, aside));
        assert!((foot.cross_track - aside).abs() < TOLERANCE_M, "{leg:?} {foot:?}");
        assert!((foot.remaining - (leg.length - sailed)).abs() < TOLERANCE_M, "{leg:?} {foot:?}");
        assert!((foot.tangent - tangent).length() < 1e-3, "{leg:?} {foot:?}");
    }
}

#[test]
fn the_distance_is_to_the_nearest_point_of_the_leg() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..1000 {
        let leg = any_leg(&mut rng);
        let point = leg.from + Vector::towards(rng.f64() * TAU, rng.f64() * 2.0 * leg.length);
        let distance = |index| (leg.point(leg.length * f64::from(index) / 500.0) - point).length();
        let nearest = (0..=500).map(distance).fold(f64::INFINITY, f64::min);
        let error = (leg.foot(point).distance - nearest).abs();
        assert!(error < TOLERANCE_M + leg.length / 1000.0, "{leg:?} {point:?}");
    }
}
