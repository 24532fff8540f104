//! Seeded nonsense on every input. It is counted, and never reaches the propellers.

use fastrand::Rng;
use vehicle_bus::messages::Navigation;
use vehicle_bus::{Frame, Id};
use vehicle_link::{Mode, Order, Refusal};
use vehicle_pilot::Input;
use vehicle_wire::geo::{Point, Vector};

use crate::recorder::{feed, navigate};
use crate::{Boat, heading, manual};

#[test]
fn damaged_packets_lines_and_readings_are_counted_and_change_nothing() {
    let (mut boat, mut rng) = (Boat::new(""), Rng::with_seed(1));
    boat.console.order(manual(100), boat.sim.now);
    let packet = boat.console.poll(boat.sim.now).unwrap();
    for _ in 0..2000 {
        let mut damaged = packet.to_vec();
        match rng.u8(..3) {
            0 => damaged.truncate(rng.usize(..packet.len())),
            1 => damaged.push(rng.u8(..)),
            _ => damaged[rng.usize(..packet.len())] ^= rng.u8(1..),
        }
        assert!(boat.sim.exchange(&damaged).is_none());
    }
    let (pilot, now) = (&mut boat.sim.pilot, boat.sim.now);
    let values = ["NaN", "inf", "-inf", "1e2", "", "12,5", "9".repeat(30).leak(), "1 2 3"];
    for value in values.iter().copied().chain([
        "361",
        "90 -1",
        "90 3.1",
        format!("1{}", " ".repeat(500)).leak(),
    ]) {
        feed(pilot, Input::Grex(format!("HEADING {value}\n").as_bytes()), now);
    }
    for datagram in values
        .map(|value| format!("1 depth_m {value}"))
        .into_iter()
        .chain(["2 a 1".into(), "1 =A1 1".into()])
    {
        assert!(!feed(pilot, Input::Sensor(datagram.as_bytes()), now).has_reading());
    }
    assert_eq!(
        (pilot.dropped.packets, pilot.dropped.lines, pilot.dropped.readings),
        (2000, 12, 10)
    );
    assert_eq!(boat.try_order(Order::enter(Mode::Grex)), Refusal::NoGrex);
    assert_eq!(boat.thrust(), [0.0; 2]);
    let (pilot, later) = (&mut boat.sim.pilot, boat.sim.now + 1000);
    let is_logged = |_: &u32| feed(pilot, Input::Sensor(b"1 a 1"), later).has_reading();
    assert_eq!((0..500).filter(is_logged).count(), 100);
}

#[test]
fn orders_out_of_range_are_refused() {
    let mut boat = Boat::new("");
    boat.load(&[(10.0, 0.0)], &[]);
    for order in [
        manual(101),
        Order { starboard: i16::MIN, ..manual(0) },
        heading(360),
        Order { speed_mm_s: 3001, ..heading(0) },
        Order { waypoint: 1, ..Order::enter(Mode::Path) },
    ] {
        assert_eq!((boat.try_order(order), boat.thrust()), (Refusal::Range, [0.0; 2]));
    }
}

#[test]
fn late_repeated_and_impossible_navigation_is_dropped() {
    let mut boat = Boat::new("");
    let (pilot, now) = (&mut boat.sim.pilot, boat.sim.now);
    let (last, here) = (pilot.navigation, Some(pilot.navigation.position));
    let (next, still) = (Navigation { time_ms: last.time_ms + 200, ..last }, Vector::default());
    for sample in [
        last,
        Navigation { time_ms: last.time_ms - 200, ..last },
        Navigation { heading_cdeg: 36_000, ..next },
        Navigation { position: Point { lat: 900_000_001, lon: 0 }, ..next },
        Navigation { east_mm_s: i16::MIN, ..next },
        Navigation::new(next.time_ms, here, f64::NAN, 0.0, still),
        Navigation::new(next.time_ms, here, 0.0, f64::INFINITY, still),
        Navigation::new(next.time_ms, Point::from_degrees(f64::NAN, 0.0), 0.0, 0.0, still),
    ] {
        assert!(!navigate(pilot, sample, now).has_navigated(), "{sample:?}");
    }
    assert!(navigate(pilot, next, now).has_navigated());
}

#[test]
fn random_frames_are_counted_and_any_navigation_gives_thrust_in_range() {
    let (mut boat, mut rng) = (Boat::new(""), Rng::with_seed(2));
    boat.load(&[(0.0, 0.0), (0.0, 0.0), (50.0, 0.0)], &[]);
    for round in 0..400 {
        let mode = [Mode::Heading, Mode::GoToFirst, Mode::Play, Mode::Path, Mode::Hold, Mode::Home]
            [round % 6];
        // A boat that has just arrived takes no order from that very moment.
        while boat.try_order(Order::enter(mode)) == Refusal::Stale {}
        let (pilot, now) = (&mut boat.sim.pilot, boat.sim.now);
        let sane = pilot.navigation;
        let lat = rng
            .choice([rng.clone().i32(-900_000_000..=900_000_000), 900_000_000, sane.position.lat])
            .unwrap();
        let position = Point { lat, lon: rng.i32(-1_800_000_000..=1_800_000_000) };
        let wild = Navigation {
            time_ms: sane.time_ms + 1,
            position,
            north_mm_s: rng.i16(-30_000..30_000),
            ..sane
        };
        assert!(navigate(pilot, wild, now).has_navigated());
        assert!(
            pilot.report(now).port.abs() <= 10_000 && pilot.report(now).starboard.abs() <= 10_000
        );
        boat.run(0.6);
    }
    boat.order(Order::enter(Mode::Idle));
    for _ in 0..20_000 {
        let data = rng.u64(..).to_le_bytes();
        let frame = Frame::new(
            Id { destination: 0, ..Id::from_bits(rng.u32(..)) },
            &data[..rng.usize(..=8)],
        );
        boat.sim.nodes.outbox.push_back(frame);
        boat.sim.step();
        assert_eq!(boat.thrust(), [0.0; 2]);
    }
    assert!(boat.sim.pilot.dropped.frames > 19_000);
}
