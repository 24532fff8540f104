//! The two ends of the link against each other, on seeded input. The pilot's tests add a boat.

use fastrand::Rng;
use vehicle_link::{
    Chunk, Client, Key, MAX_FENCE, MAX_WAYPOINTS, Mission, Missions, Mode, Order, Report, Server,
};
use vehicle_wire::geo::Point;
use vehicle_wire::{Millis, Wire};

const KEY: Key = [7; 32];
const START: Millis = 10_000;

/// A console that knows the boat's session and clock.
fn connect() -> (Client, Server) {
    let (mut client, mut server) = (Client::new(KEY, 1), Server::new(KEY, 2));
    let packet = client.poll(START).unwrap();
    let request = server.receive(&packet, START).unwrap();
    assert!(!request.is_fresh);
    client.receive(&server.answer(request.command.probe, Report::default(), START), START).unwrap();
    (client, server)
}

fn damage(rng: &mut Rng, original: &[u8]) -> Vec<u8> {
    let mut bytes = original.to_vec();
    match rng.u8(..3) {
        0 => bytes.truncate(rng.usize(..original.len())),
        1 => bytes.push(rng.u8(..)),
        _ => bytes[rng.usize(..original.len())] ^= rng.u8(1..),
    }
    bytes
}

fn points(rng: &mut Rng, count: usize) -> Vec<Point> {
    let point = |_| Point::from_degrees(rng.f64() * 180.0 - 90.0, rng.f64() * 360.0 - 180.0);
    (0..count).map(point).collect::<Option<_>>().unwrap()
}

#[test]
fn orders_and_reports_cross_unchanged_once_and_never_damaged() {
    let ((mut client, mut server), mut rng) = (connect(), Rng::with_seed(1));
    for now in (START..).step_by(100).take(200) {
        let mode = Mode::ALL[rng.usize(..Mode::ALL.len())];
        let order = Order { port: rng.i16(..), mission: rng.u32(..), ..Order::enter(mode) };
        client.order(order, now);
        let packet = client.poll(now).unwrap();
        assert!(server.receive(&damage(&mut rng, &packet), now).is_none());
        let request = server.receive(&packet, now).unwrap();
        assert!(request.is_fresh);
        assert_eq!(Order { given: 0, ..request.command.order }, order);
        assert!(server.receive(&packet, now).is_none_or(|again| !again.is_fresh));

        let position = points(&mut rng, 1)[0];
        let report = Report { mode, position, dropped: rng.u16(..), ..Report::default() };
        let answer = server.answer(request.command.probe, report, now);
        assert!(server.receive(&answer, now).is_none());
        assert_eq!(client.receive(&damage(&mut rng, &answer), now), None);
        assert_eq!(client.receive(&answer, now), Some(report));
        assert_eq!(client.receive(&answer, now), None);
    }
}

#[test]
fn a_command_counts_for_two_seconds() {
    for (delay, is_fresh) in [(0, true), (2000, true), (2001, false)] {
        let (mut client, mut server) = connect();
        let packet = client.poll(START).unwrap();
        assert_eq!(server.receive(&packet, START + delay).unwrap().is_fresh, is_fresh);
    }
}

#[test]
fn a_mission_of_any_size_arrives_whole_over_a_lossy_link() {
    let mut rng = Rng::with_seed(2);
    let random: Vec<_> = (0..10).map(|_| (rng.usize(1..200), rng.usize(3..=MAX_FENCE))).collect();
    for (waypoints, corners) in
        [(1, 0), (23, 0), (0, 3), (MAX_WAYPOINTS, MAX_FENCE)].into_iter().chain(random)
    {
        let mission =
            Mission::new(&points(&mut rng, waypoints), &points(&mut rng, corners)).unwrap();
        let ((mut client, mut server), mut missions) = (connect(), Missions::default());
        client.set_mission(Some(mission.clone()), START);
        while !client.holds_mission() {
            let now = client.due();
            assert!(now < START + 120_000);
            let Some(packet) = client.poll(now).filter(|_| rng.f64() > 0.3) else { continue };
            let request = server.receive(&packet, now).unwrap();
            assert!(missions.receive(request.chunk).is_some());
            assert!(missions.held.id() == 0 || missions.held == mission);
            let (incoming, incoming_points) = missions.progress();
            let report = Report {
                mission: missions.held.id(),
                incoming,
                incoming_points,
                ..Report::default()
            };
            if rng.f64() > 0.3 {
                client.receive(&server.answer(request.command.probe, report, now), now);
            }
        }
        assert_eq!(missions.held, mission);
    }
}

#[test]
fn a_damaged_chunk_never_becomes_the_mission() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..1000 {
        let waypoints = rng.u16(1..=20);
        let mission = Mission::new(&points(&mut rng, waypoints.into()), &[]).unwrap();
        let mut chunk = Chunk { id: mission.id(), waypoints, corners: 0, offset: 0 }.to_bytes();
        mission.waypoints().iter().for_each(|point| point.put(&mut chunk));
        assert_eq!(Missions::default().receive(&chunk), Some(true));

        let mut missions = Missions::default();
        assert_ne!(missions.receive(&damage(&mut rng, &chunk)), Some(true));
        assert_eq!(missions.held, Mission::default());
    }
}
