//! The separate steps of earlier releases still do what they did.

#![allow(deprecated)]

use vehicle_bus::messages::NAVIGATION_ID;
use vehicle_bus::{Frame, node};
use vehicle_link::{Cause, Mode, Order};
use vehicle_model::Voyage;
use vehicle_pilot::{Exchange, Heard, Input, Pilot, Transmit};
use vehicle_wire::geo::Vector;
use vehicle_wire::{Millis, Wire};

use crate::{Boat, FENCE, NEAR_FENCE, heading};

fn transmit(voyage: &mut Voyage, act: fn(&mut Pilot, Transmit<'_>, Millis)) {
    let Voyage { pilot, nodes, now, .. } = voyage;
    let mut transmit = |frame: &Frame| {
        nodes.receive(frame, *now);
        true
    };
    act(pilot, &mut transmit, *now);
}

/// One step of the simulation, as a program written for those releases has it.
fn step_by_hand(Boat { sim, console, .. }: &mut Boat) {
    let now = sim.next_event();
    sim.now = now;
    sim.nodes.poll(now);
    while let Some(frame) = sim.nodes.outbox.pop_front() {
        if sim.pilot.hear(&frame, now) == Heard::Navigation {
            sim.pilot.control(now);
            transmit(sim, Pilot::propel);
            sim.pilot.take_bearings();
        }
        transmit(sim, Pilot::acknowledge);
    }
    if sim.pilot.watchdog(now) {
        transmit(sim, Pilot::propel);
    }
    while let Some(packet) = console.poll(now) {
        let exchange: Exchange = sim.pilot.command(&packet, &mut || true, now).unwrap();
        if exchange.changes_thrust {
            transmit(sim, Pilot::propel);
        }
        console.receive(&sim.pilot.answer(&exchange, now), now);
    }
}

#[test]
fn the_steps_by_hand_sail_and_stop_exactly_as_the_cycle_does() {
    type Call = fn(&mut Pilot, Millis);
    let endings: [(Cause, Input<'_>, Call); 4] = [
        (Cause::Fence, Input::GrexConnected, |pilot, _| pilot.grex_connected()),
        (Cause::Bus, Input::BusOff, Pilot::lose_bus),
        (Cause::Shallow, Input::Sensor(b"1 depth_m 1"), |pilot, now| {
            assert_eq!(pilot.sense(b"1 depth_m 1", now).unwrap().value, 10_000_000);
        }),
        (Cause::GrexLost, Input::Grex(b"HEADING 9\n"), |pilot, now| {
            pilot.grex_receive(b"HEADING 9\n", now);
        }),
    ];
    for (cause, input, call) in endings {
        let settings = format!(
            "{FENCE}\nautopilot.min_depth_m = 2\nautopilot.depth_timeout_s = 999\nmodel.current = [0.3, 90]"
        );
        let [mut new, mut old] = [(); 2].map(|()| Boat::new(&settings));
        for boat in [&mut new, &mut old] {
            boat.load(&[(100.0, 0.0)], &[]);
            boat.console.order(Order::enter(Mode::Path), boat.sim.now);
        }
        for step in 0..800 {
            if step == 100 {
                new.sim.feed(input);
                call(&mut old.sim.pilot, old.sim.now);
                if old.sim.pilot.watchdog(old.sim.now) {
                    transmit(&mut old.sim, Pilot::propel);
                }
            }
            if step == 101 && cause == Cause::GrexLost {
                for boat in [&mut new, &mut old] {
                    boat.console.order(Order::enter(Mode::Grex), boat.sim.now);
                }
            }
            new.sim.step();
            new.sim.serve(&mut new.console);
            step_by_hand(&mut old);
            assert_eq!((old.report(), old.thrust()), (new.report(), new.thrust()), "{cause:?}");
            assert_eq!(old.console.report(), new.console.report());
        }
        assert_eq!((old.report().mode, old.report().cause), (Mode::Idle, cause));
        assert!(old.at().north > 5.0);
    }
}

#[test]
fn each_step_does_its_own_part_and_no_more() {
    let mut boat = Boat::new(NEAR_FENCE);
    boat.order(heading(90));
    let before = boat.report();
    let outside = boat.sample_at(Vector { north: 2.5, east: 0.0 });
    let (pilot, now) = (&mut boat.sim.pilot, boat.sim.now);
    let heard = pilot.hear_message(node::NAVIGATION, NAVIGATION_ID, &outside.to_bytes(), now);
    assert_eq!((heard, pilot.navigation), (Heard::Navigation, outside));
    assert!(!pilot.navigate(outside, now));
    assert_eq!(pilot.report(now).port, before.port);
    pilot.control(now);
    assert_ne!(pilot.report(now).port, before.port);
    assert!(!pilot.watchdog(now));
    pilot.take_bearings();
    assert_eq!(pilot.mode(), Mode::Heading);
    assert!(pilot.watchdog(now));
    assert_eq!((pilot.mode(), pilot.report(now).cause), (Mode::Idle, Cause::Fence));
}
