//! The console's link: loss, delay and replay.

use vehicle_link::{Cause, Client, Mission, Mode, Order, Refusal};
use vehicle_pilot::Pilot;
use vehicle_wire::Buffer;

use crate::{Boat, KEY, heading, manual};

/// The packet that carries `order`, held back from the boat.
fn intercept(boat: &mut Boat, order: Order) -> Buffer {
    boat.console.order(order, boat.sim.now);
    boat.console.poll(boat.sim.now).unwrap()
}

#[test]
fn an_idle_link_carries_about_100_bytes_each_way_once_a_second() {
    let (mut boat, mut sizes) = (Boat::new(""), Vec::new());
    let end = boat.sim.now + 10_000;
    while boat.sim.now < end {
        boat.sim.step();
        if let Some(packet) = boat.console.poll(boat.sim.now) {
            let answer = boat.sim.exchange(&packet).unwrap();
            assert!(boat.console.receive(&answer, boat.sim.now).is_some());
            // A recorded answer is not taken again.
            assert!(boat.console.receive(&answer, boat.sim.now).is_none());
            sizes.push((packet.len(), answer.len()));
        }
    }
    assert_eq!(sizes, [(63, 106); 10]);
}

#[test]
fn a_thousand_waypoints_arrive_whole_over_30_percent_loss_without_stopping_the_boat() {
    let mut boat = Boat::new("");
    boat.order(heading(0));
    boat.sim.link_loss = 0.3;
    boat.sim.bus_loss = 0.01;
    let waypoints: Vec<_> =
        (0..1000).map(|index| (f64::from(index) * 3.0, f64::from(index % 7))).collect();
    let fence: Vec<_> = (0..64)
        .map(|index| (f64::from(index) * 0.098).sin_cos())
        .map(|(a, b)| (a * 5e3, b * 5e3))
        .collect();
    // The boat's identifier is the digest of what it has received.
    boat.load(&waypoints, &fence);
    assert!(!boat.run_until(1800.0, |boat| boat.report().mode != Mode::Heading));
    assert!(Mission::new(&boat.points(&[waypoints, vec![(0.0, 0.0)]].concat()), &[]).is_none());
}

#[test]
fn neither_the_link_nor_delayed_packets_bring_thrust_back() {
    let mut boat = Boat::new("");
    boat.order(manual(80));
    boat.sim.link_loss = 1.0;
    // The operator goes on giving orders, which the radio holds up, until the boat has stopped.
    let mut delayed = Vec::new();
    while boat.report().mode == Mode::Manual {
        delayed.push(intercept(&mut boat, manual(80)));
        boat.run(0.1);
    }
    assert_eq!(boat.report().cause, Cause::LinkLost);
    boat.sim.link_loss = 0.0;
    for packet in delayed.iter().chain(&delayed) {
        boat.sim.exchange(packet);
        assert_eq!(boat.thrust(), [0.0; 2]);
    }
    assert!(!boat.run_until(20.0, |boat| boat.thrust() != [0.0; 2]));
    assert_eq!(boat.console.outcome(), Some(Refusal::Stale));
    boat.order(manual(80));
    assert_eq!(boat.thrust(), [0.8; 2]);
}

#[test]
fn a_recorded_command_is_never_obeyed_again_even_after_a_reboot() {
    let mut boat = Boat::new("");
    let (recorded, when) = (intercept(&mut boat, manual(50)), boat.sim.now);
    boat.sim.exchange(&recorded);
    assert_eq!(boat.thrust(), [0.5; 2]);
    boat.order(Order::enter(Mode::Idle));
    boat.sim.exchange(&recorded);
    assert_eq!((boat.thrust(), boat.sim.pilot.dropped.packets), ([0.0; 2], 1));

    // The new boot's clock shows the very time of the recording.
    let mut rebooted = Boat::new("");
    rebooted.sim.pilot = Pilot::new(boat.sim.pilot.config.clone(), KEY, 2);
    (0..).take_while(|_| !rebooted.sim.step()).for_each(drop);
    assert!(rebooted.sim.now < when + 1000);
    rebooted.sim.exchange(&recorded);
    assert_eq!((rebooted.report().order, rebooted.sim.pilot.dropped.packets), (0, 1));
    // The console finds the new session by itself.
    rebooted.run(3.0);
    rebooted.order(manual(50));
}

#[test]
fn another_key_gets_no_answer_and_a_second_console_can_stop_the_boat() {
    let mut boat = Boat::new("");
    boat.order(heading(0));
    let (mut stranger, mut second) = (Client::new([8; 32], 1), Client::new(KEY, 99));
    assert!(boat.sim.serve(&mut stranger).is_none());
    second.order(Order::enter(Mode::Idle), boat.sim.now);
    for _ in 0..10 {
        boat.run(0.1);
        boat.sim.serve(&mut second);
    }
    assert_eq!((second.outcome(), boat.report().mode), (Some(Refusal::None), Mode::Idle));
    assert!(!boat.run_until(10.0, |boat| boat.thrust() != [0.0; 2]));
}
