//! Missions with speeds, waits, arcs, repeats and a return home are sailed as written.

use vehicle_link::{Mission, Mode, Order, Phase, Reason, Step};
use vehicle_wire::geo::Vector;

use crate::boat::Boat;
use crate::settings::hulls;

#[test]
fn each_step_of_a_racetrack_is_sailed() {
    for (name, hull) in hulls() {
        let mut boat = Boat::new(&format!("{hull}model.current = [0.3, 100]"));
        let mut steps = [Step::default(); 5];
        steps[1].speed_mm_s = 800;
        steps[2].arc_cdeg = 18_000;
        steps[3].wait_s = 20;
        steps[4].arc_cdeg = 18_000;
        steps[4].repeats = 1;
        steps[4].repeat_from = 1;
        let waypoints =
            boat.points(&[(20.0, 0.0), (80.0, 0.0), (80.0, 30.0), (20.0, 30.0), (20.0, 0.0)]);
        boat.load_mission(Mission::new(&waypoints, &[]).unwrap().with(&[], &steps, true));
        let home = boat.at();
        boat.order(Order::enter(Mode::Path));

        let (mut order, mut waited_ms, mut last) = (Vec::new(), 0, boat.sim.now);
        assert!(boat.run_until(900.0, |boat| {
            let (at, waypoint, phase) =
                (boat.at(), boat.report().waypoint, boat.sim.pilot.details().phase());
            let from = |north, east| (at - Vector { north, east }).length();
            let speed = boat.sim.nodes.state().velocity.length();
            let is_midway = (45.0..55.0).contains(&at.north);
            let is_right = match (waypoint, phase) {
                (_, Phase::Waiting) => from(20.0, 30.0) < 4.0,
                (1, _) if is_midway => (speed - 0.8).abs() < 0.1,
                (3, _) if is_midway => (speed - 1.5).abs() < 0.15,
                (2, _) => (from(80.0, 15.0) - 15.0).abs() < 1.0,
                _ => true,
            };
            assert!(is_right, "{name}: {waypoint} {phase:?} at {at:?} and {speed}");
            waited_ms += u64::from(phase == Phase::Waiting)
                * (boat.sim.now - std::mem::replace(&mut last, boat.sim.now));
            order.extend(Some(waypoint).filter(|waypoint| order.last() != Some(waypoint)));
            boat.sim.pilot.mode() != Mode::Path
        }));
        assert_eq!(
            (boat.reason(), order),
            (Reason::Done, vec![0, 1, 2, 3, 4, 1, 2, 3, 4]),
            "{name}"
        );
        assert!(
            waited_ms.abs_diff(40_000) < 1000 && (boat.at() - home).length() < 3.0,
            "{name}: {waited_ms}"
        );
    }
}
