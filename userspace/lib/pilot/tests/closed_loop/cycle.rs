//! What one call of the cycle does, and in which order.

use vehicle_bus::messages::{Navigation, Propulsion};
use vehicle_bus::{Kind, node};
use vehicle_link::{Alarms, Cause, Mission, Mode, Refusal};
use vehicle_pilot::{BusEvent, Input, Pilot, Stage};
use vehicle_wire::geo::Vector;

use crate::recorder::{Output, Recorder, feed, navigate};
use crate::{Boat, NEAR_FENCE, manual};

#[test]
fn a_sample_is_answered_with_thrust_and_only_then_acknowledged() {
    let mut boat = Boat::new("");
    let now = boat.sim.nodes.deadline();
    let (pilot, nodes) = (&mut boat.sim.pilot, &mut boat.sim.nodes);
    nodes.poll(now);
    let turn = loop {
        let turn = feed(pilot, Input::Frame(nodes.outbox.pop_front().unwrap()), now);
        turn.frames().iter().for_each(|frame| nodes.receive(frame, now));
        if turn.has_navigated() {
            break turn;
        }
    };
    let frames = turn.frames();
    let route = |index: usize| (frames[index].id.kind, frames[index].id.destination);
    let driven = [node::PROPELLERS, node::BATTERIES].concat();
    assert!((0..4).map(route).eq(driven.into_iter().map(|node| (Kind::Plain, node))));
    assert_eq!(route(4), (Kind::Ack, node::NAVIGATION));
    let frame = |index: usize| Output::Frame(frames[index]);
    assert_eq!(
        turn.outputs,
        [
            Output::Stage(Stage::Navigation),
            Output::Stage(Stage::Control),
            frame(0),
            frame(1),
            frame(2),
            frame(3),
            Output::Stage(Stage::Propulsion),
            frame(4),
            Output::Event(BusEvent::Navigation),
        ]
    );
}

#[test]
fn the_cycle_that_takes_a_sample_outside_the_geofence_stops_the_boat() {
    let mut boat = Boat::new(NEAR_FENCE);
    boat.order(manual(10));
    let outside = boat.sample_at(Vector { north: 2.5, east: 0.0 });
    let frames = navigate(&mut boat.sim.pilot, outside, boat.sim.now).frames();
    let is_powered = frames.iter().map(|frame| Propulsion::parse(frame.data()).unwrap().powered);
    assert!(is_powered.eq([[true; 4], [false; 4]].concat()));
    assert_eq!((boat.report().mode, boat.report().cause), (Mode::Idle, Cause::Fence));
}

#[test]
fn an_order_is_refused_during_an_update_and_else_its_thrust_precedes_its_answer() {
    for (is_updating, refusal, frames) in [(true, Refusal::Updating, 0), (false, Refusal::None, 4)]
    {
        let mut boat = Boat::new("");
        let now = boat.sim.now;
        boat.console.order(manual(50), now);
        let packet = boat.console.poll(now).unwrap();
        let recorder = Recorder { is_updating, ..Recorder::default() };
        let turn = recorder.run(&mut boat.sim.pilot, Input::Packet(&packet), now);
        let Some(Output::Answer(answer)) = turn.outputs.last() else {
            panic!("{:?}", turn.outputs)
        };
        assert_eq!(boat.console.receive(answer, now).unwrap().refusal, refusal);
        assert_eq!(turn.frames().len(), frames);
    }
}

#[test]
fn a_replaying_pilot_follows_the_log_and_drives_no_propeller() {
    let mut boat = Boat::new(NEAR_FENCE);
    boat.order(manual(50));
    let task = boat.sim.pilot.new_task_record().unwrap();
    let outside = boat.sample_at(Vector { north: 2.5, east: 0.0 });
    let mut pilot = Pilot::for_replay(boat.sim.pilot.config.clone());
    assert_eq!(navigate(&mut pilot, boat.sim.pilot.navigation, 1000).frames(), []);
    pilot.resume(&task, Mission::default()).unwrap();
    for step in 1..5 {
        let sample = Navigation { time_ms: outside.time_ms + step, ..outside };
        assert_eq!(navigate(&mut pilot, sample, 1200).frames(), []);
    }
    let report = pilot.report(1200);
    assert_eq!((report.mode, report.port, report.starboard), (Mode::Manual, 5000, 5000));
    assert!(report.alarms.has(Alarms::FENCE));
}
