//! The lanes of a survey.

use vehicle_console::plan::survey::{best_bearing, pattern};
use vehicle_wire::geo::{Chart, Point, Vector};

use crate::common::{assert_has, at};

fn metres(point: Point) -> Vector {
    Chart::around(at(0.0, 0.0)).offset(point)
}

#[test]
fn lanes_alternate_at_their_spacing_and_cover_the_area_at_any_bearing() {
    let area = [at(0.0, 0.0), at(0.0, 200.0), at(60.0, 200.0), at(60.0, 0.0)];
    assert_eq!(best_bearing(&area), 90.0);
    assert_eq!(pattern(&area, 10.0, 90.0).unwrap().waypoints.len(), 12);
    for bearing in (0..180).step_by(7).map(f64::from) {
        let (found, ahead) =
            (pattern(&area, 8.0, bearing).unwrap(), Vector::towards(bearing.to_radians(), 1.0));
        let lanes: Vec<_> =
            found.waypoints.as_chunks::<2>().0.iter().map(|it| it.map(metres)).collect();
        for (index, pair) in lanes.windows(2).enumerate() {
            let ([start, end], [next, _]) = (pair[0], pair[1]);
            assert!(((next - start).across(ahead) - 8.0).abs() < 0.05, "{bearing}");
            assert_eq!((end - start).along(ahead) > 0.0, index % 2 == 0);
        }
        for corner in area.map(metres) {
            assert!(
                lanes.iter().any(|it| (corner - it[0]).across(ahead).abs() <= 4.1),
                "{bearing}"
            );
        }
        assert!(!found.leaves_area);
    }
}

#[test]
fn a_bay_in_the_area_a_line_and_too_many_lanes_are_told() {
    let bay = [at(0.0, 0.0), at(0.0, 90.0), at(90.0, 90.0), at(20.0, 45.0), at(90.0, 0.0)];
    assert!(pattern(&bay, 10.0, 90.0).unwrap().leaves_area);
    assert_has(pattern(&bay, 0.1, 0.0).err().unwrap(), "over 1000 waypoints");
    assert_has(pattern(&[at(0.0, 0.0); 3], 10.0, 0.0).err().unwrap(), "no area");
}

#[test]
fn a_survey_is_entered_at_its_nearest_corner() {
    let area = [at(0.0, 0.0), at(0.0, 200.0), at(50.0, 200.0), at(50.0, 0.0)];
    for corner in area {
        let waypoints = pattern(&area, 10.0, 90.0).unwrap().entered_from(Some(corner));
        let [first, second] = [0, 1].map(|it| (metres(waypoints[it]) - metres(corner)).length());
        assert!(waypoints.len() == 10 && first < 5.1 && second > 199.0, "{first} {second}");
    }
}
