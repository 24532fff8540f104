//! The hull and the nodes, with no autopilot. The pilot's tests close the loop.

use fastrand::Rng;
use vehicle_bus::messages::{FULL_THRUST, Propulsion};
use vehicle_bus::{Frame, Id, node};
use vehicle_model::{Hull, Nodes, Particulars, Weather};
use vehicle_wire::geo::Point;

fn nodes() -> Nodes {
    let particulars = Particulars {
        inertia: [100.0; 3],
        linear_drag: [100.0; 3],
        max_thrust_n: 100.0,
        astern_share: 0.5,
        arm_m: 0.5,
        ..Particulars::default()
    };
    Nodes::new(Hull::new(particulars, Weather::default(), Point::default(), 0.0), 1.0, 1, 0)
}

#[test]
fn the_equations_give_the_otters_published_speed_and_time_constant() {
    let otter = Particulars {
        inertia: [85.5, 1.0, 1.0],
        linear_drag: [77.55, 1.0, 1.0],
        max_thrust_n: 239.4 / 2.0,
        ..Particulars::default()
    };
    let mut hull = Hull::new(otter, Weather::default(), Point::default(), 0.0);
    let mut speed_after = |steps| {
        (0..steps).for_each(|_| hull.advance([1.0; 2], 0.01));
        hull.motion[0]
    };
    let (after_one_constant, top) = (speed_after(110), speed_after(3000));
    assert!((top - 3.09).abs() < 0.01 && (after_one_constant / top - 0.632).abs() < 0.01);
}

#[test]
fn a_propeller_turns_only_while_its_battery_is_powered_too() {
    let mut nodes = nodes();
    let half = Propulsion { thrust: FULL_THRUST / 2, powered: true, counter: 0 };
    node::PROPELLERS.iter().for_each(|&node| nodes.receive(&half.frame(node), 0));
    assert_eq!(nodes.demand(0), [0.0; 2]);
    nodes.receive(&half.frame(node::BATTERIES[1]), 0);
    assert_eq!(nodes.demand(0), [0.0, 0.5]);
    nodes.receive(&Propulsion { powered: false, ..half }.frame(node::BATTERIES[1]), 0);
    assert_eq!(nodes.demand(0), [0.0; 2]);
}

#[test]
fn no_frames_drive_a_propeller_beyond_full_thrust() {
    let (mut nodes, mut rng) = (nodes(), Rng::with_seed(1));
    let driven = [node::PROPELLERS, node::BATTERIES].concat();
    let mut steps_under_way = 0;
    for now in (0..100_000).step_by(10) {
        let frame = if rng.bool() {
            let command = Propulsion { thrust: rng.i16(..), powered: true, counter: rng.u8(..) };
            command.frame(driven[rng.usize(..4)])
        } else {
            Frame::new(Id::from_bits(rng.u32(..)), &rng.u64(..).to_le_bytes()[..rng.usize(..=8)])
        };
        nodes.receive(&frame, now);
        nodes.poll(now);
        nodes.outbox.clear();
        let demand = nodes.demand(now);
        assert!(demand.iter().all(|share| share.abs() <= 1.0), "{demand:?}");
        assert!(nodes.hull.velocity().length() <= 2.0);
        steps_under_way += usize::from(demand != [0.0; 2]);
    }
    assert!(steps_under_way > 5000, "{steps_under_way}");
}
