//! The console's link: loss, delay and replay.

use vehicle_link::{Cause, Client, Mission, Mode, Order, Refusal};
use vehicle_pilot::Pilot;
use vehicle_wire::Buffer;

use super::{KEY, Sea, heading, manual};

/// The packet that carries `order`, held back from the boat.
fn intercept(sea: &mut Sea, order: Order) -> Buffer {
    sea.console.order(order, sea.voyage.now);
    sea.console.poll(sea.voyage.now).unwrap()
}

#[test]
fn an_idle_link_carries_about_100_bytes_each_way_once_a_second() {
    let (mut sea, mut sizes) = (Sea::new(""), Vec::new());
    let end = sea.voyage.now + 10_000;
    while sea.voyage.now < end {
        sea.voyage.step();
        if let Some(packet) = sea.console.poll(sea.voyage.now) {
            let answer = sea.voyage.exchange(&packet).unwrap();
            assert!(sea.console.receive(&answer, sea.voyage.now).is_some());
            // A recorded answer is no news.
            assert!(sea.console.receive(&answer, sea.voyage.now).is_none());
            sizes.push((packet.len(), answer.len()));
        }
    }
    assert_eq!(sizes, [(63, 100); 10]);
}

#[test]
fn a_thousand_waypoints_arrive_whole_over_30_percent_loss_without_stopping_the_boat() {
    let mut sea = Sea::new("");
    sea.order(heading(0));
    (sea.voyage.link_loss, sea.voyage.bus_loss) = (0.3, 0.01);
    let waypoints: Vec<_> =
        (0..1000).map(|index| (f64::from(index) * 3.0, f64::from(index % 7))).collect();
    let fence: Vec<_> = (0..64)
        .map(|index| (f64::from(index) * 0.098).sin_cos())
        .map(|(a, b)| (a * 5e3, b * 5e3))
        .collect();
    // The boat's identifier is the digest of what it has received.
    sea.load(&waypoints, &fence);
    assert!(!sea.run_until(1800.0, |sea| sea.report().mode != Mode::Heading));
    assert!(Mission::new(&sea.points(&[waypoints, vec![(0.0, 0.0)]].concat()), &[]).is_none());
}

#[test]
fn s9_neither_the_link_nor_delayed_packets_bring_thrust_back() {
    let mut sea = Sea::new("");
    sea.order(manual(80));
    sea.voyage.link_loss = 1.0;
    // The operator goes on giving orders, which the radio holds up, until the boat has stopped.
    let mut delayed = Vec::new();
    while sea.report().mode == Mode::Manual {
        delayed.push(intercept(&mut sea, manual(80)));
        sea.run(0.1);
    }
    assert_eq!(sea.report().cause, Cause::LinkLost);
    sea.voyage.link_loss = 0.0;
    for packet in delayed.iter().chain(&delayed) {
        sea.voyage.exchange(packet);
        assert_eq!(sea.thrust(), [0.0; 2]);
    }
    assert!(!sea.run_until(20.0, |sea| sea.thrust() != [0.0; 2]));
    assert_eq!(sea.console.outcome(), Some(Refusal::Stale));
    sea.order(manual(80));
    assert_eq!(sea.thrust(), [0.8; 2]);
}

#[test]
fn a_recorded_command_is_never_obeyed_again_even_after_a_reboot() {
    let mut sea = Sea::new("");
    let (recorded, when) = (intercept(&mut sea, manual(50)), sea.voyage.now);
    sea.voyage.exchange(&recorded);
    assert_eq!(sea.thrust(), [0.5; 2]);
    sea.order(Order::enter(Mode::Idle));
    sea.voyage.exchange(&recorded);
    assert_eq!((sea.thrust(), sea.voyage.pilot.dropped.packets), ([0.0; 2], 1));

    // The new boot's clock shows the very time of the recording.
    let mut rebooted = Sea::new("");
    rebooted.voyage.pilot = Pilot::new(sea.voyage.pilot.config.clone(), KEY, 2);
    (0..).take_while(|_| !rebooted.voyage.step()).for_each(drop);
    assert!(rebooted.voyage.now < when + 1000);
    rebooted.voyage.exchange(&recorded);
    assert_eq!((rebooted.report().order, rebooted.voyage.pilot.dropped.packets), (0, 1));
    // The console finds the new session by itself.
    rebooted.run(3.0);
    rebooted.order(manual(50));
}

#[test]
fn another_key_gets_no_answer_and_a_second_console_can_stop_the_boat() {
    let mut sea = Sea::new("");
    sea.order(heading(0));
    let (mut stranger, mut second) = (Client::new([8; 32], 1), Client::new(KEY, 99));
    assert!(sea.voyage.serve(&mut stranger).is_none());
    second.order(Order::enter(Mode::Idle), sea.voyage.now);
    for _ in 0..10 {
        sea.run(0.1);
        sea.voyage.serve(&mut second);
    }
    assert_eq!((second.outcome(), sea.report().mode), (Some(Refusal::None), Mode::Idle));
    assert!(!sea.run_until(10.0, |sea| sea.thrust() != [0.0; 2]));
}
