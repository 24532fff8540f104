//! Missions with obstacles and steps, on seeded input.

use fastrand::Rng;
use hmac_sha256::Hash;
use vehicle_link::{
    Client, Details, MAX_OBSTACLE_CORNERS, MAX_OBSTACLES, MAX_WAYPOINTS, Mission, Missions, Report,
    Server, Step,
};
use vehicle_wire::geo::Point;

/// An extended chunk starts with the identifier, two counts, the offset, and two more counts.
const HEAD: usize = 14;

fn points(rng: &mut Rng, count: usize) -> Vec<Point> {
    let point = |_| Point::from_degrees(rng.f64() * 180.0 - 90.0, rng.f64() * 360.0 - 180.0);
    (0..count).map(point).collect::<Option<_>>().unwrap()
}

fn steps(rng: &mut Rng, count: usize) -> Vec<Step> {
    let number = |rng: &mut Rng| [0, 1, Step::FOREVER, rng.u16(..)][rng.usize(..4)];
    let (mut steps, mut first_free) = (vec![Step::default(); count], 0);
    for (index, step) in (0..).zip(&mut steps) {
        step.speed_mm_s = number(rng);
        step.wait_s = number(rng);
        if index > 0 && rng.bool() {
            step.arc_cdeg = rng.i16(-Step::MAX_ARC_CDEG..=Step::MAX_ARC_CDEG);
        }
        if first_free < index && rng.bool() {
            step.repeats = number(rng).max(1);
            step.repeat_from = rng.u16(first_free..index);
            first_free = index + 1;
        }
    }
    steps
}

/// A mission that is checked to give back what it was made of.
fn any_mission(rng: &mut Rng, waypoints: usize, obstacles: usize) -> Mission {
    let plain = Mission::new(&points(rng, waypoints), &points(rng, 3)).unwrap();
    let corners = (MAX_OBSTACLE_CORNERS / obstacles).min(4);
    let obstacles = Vec::from_iter((0..obstacles).map(|_| points(rng, corners)));
    let (steps, returns_home) = (steps(rng, waypoints), rng.bool());
    let mission = plain.with(&obstacles, &steps, returns_home).unwrap();
    assert_eq!(Vec::from_iter((0..waypoints).map(|index| mission.step(index))), steps);
    assert_eq!(Vec::from_iter(mission.obstacles()), obstacles);
    assert_eq!((mission.returns_home(), mission.plain()), (returns_home, plain));
    mission
}

fn chunk(mission: &Mission) -> Vec<u8> {
    let mut bytes = Vec::new();
    mission.append_to(&mut bytes);
    bytes
}

/// Gives a changed chunk the identifier that a console would, so that only its content is judged.
fn rehash(chunk: &mut [u8]) {
    let mut hash = Hash::new();
    hash.update([chunk[4], chunk[5], chunk[6], chunk[7] & 0x7f]);
    hash.update(&chunk[10..]);
    chunk[..4].copy_from_slice(&hash.finalize()[..4]);
}

/// Sends a mission over a lossy link, and gives the one that the boat then holds.
fn send(rng: &mut Rng, mission: &Mission, details: Option<Details>) -> (Client, Mission) {
    let (mut client, mut server) = (Client::new([7; 32], 1), Server::new([7; 32], 2));
    let mut missions = Missions::default();
    client.set_mission(Some(mission.clone()), 10_000);
    while !client.holds_mission() {
        let now = client.due();
        assert!(now < 600_000);
        let Some(packet) = client.poll(now).filter(|_| rng.f64() > 0.2) else { continue };
        assert!(packet.len() + 28 <= 296, "a command must fit the radio's MTU");
        let Some(request) = server.receive(&packet, now) else { continue };
        assert!(request.chunk.is_empty() || missions.receive(request.chunk).is_some());
        // Release f27ea75 drops a chunk whose count of corners has its top bit set.
        assert!(details.is_some() || request.chunk.get(7).is_none_or(|byte| byte & 0x80 == 0));
        let (incoming, incoming_points) = missions.progress();
        let mission = missions.held.id();
        let report = Report { mission, incoming, incoming_points, ..Report::default() };
        if rng.f64() > 0.2 {
            client.receive(&server.answer_with(request.command.probe, report, details, now), now);
        }
    }
    (client, missions.held)
}

#[test]
fn an_extended_mission_arrives_whole_and_an_older_boat_gets_the_plain_one() {
    let mut rng = Rng::with_seed(1);
    let random = Vec::from_iter((0..10).map(|_| (rng.usize(1..60), rng.usize(1..9))));
    for (waypoints, obstacles) in random.into_iter().chain([(MAX_WAYPOINTS, MAX_OBSTACLES)]) {
        let mission = any_mission(&mut rng, waypoints, obstacles);
        let mut missions = Missions::default();
        assert_eq!(missions.receive(&chunk(&mission)), Some(true));
        assert_eq!(missions.held, mission);

        let (client, held) = send(&mut rng, &mission, Some(Details::default()));
        assert!(held == mission && !client.is_mission_cut());
        let (client, held) = send(&mut rng, &mission, None);
        assert!(held == mission.plain() && client.is_mission_cut());
    }
}

#[test]
fn a_mission_with_nothing_added_keeps_its_identifier() {
    let plain = Mission::new(&points(&mut Rng::with_seed(2), 3), &[]).unwrap();
    assert_eq!(plain.with(&[], &[Step::default(); 3], false), Some(plain));
}

#[test]
fn what_cannot_be_sailed_is_no_mission() {
    let mut rng = Rng::with_seed(3);
    let plain = Mission::new(&points(&mut rng, 4), &[]).unwrap();
    let changes: [fn(&mut [Step]); 6] = [
        |steps| steps[0].arc_cdeg = 100,
        |steps| steps[1].arc_cdeg = -Step::MAX_ARC_CDEG - 1,
        |steps| steps[4].wait_s = 1,
        |steps| steps[0].repeats = 1,
        |steps| steps[1..3].iter_mut().for_each(|step| step.repeats = 1),
        |steps| {
            steps[1].repeats = 1;
            steps[1].repeat_from = 2;
        },
    ];
    for change in changes {
        let mut steps = [Step::default(); 5];
        change(&mut steps);
        assert_eq!(plain.with(&[], &steps, false), None, "{steps:?}");
    }
    for (number, corners) in [(1, 2), (MAX_OBSTACLES + 1, 3), (1, MAX_OBSTACLE_CORNERS + 1)] {
        assert_eq!(plain.with(&vec![points(&mut rng, corners); number], &[], false), None);
    }
}

#[test]
fn a_damaged_item_is_refused_unless_it_makes_another_valid_mission() {
    let (mut rng, mut refused) = (Rng::with_seed(4), 0);
    for _ in 0..3000 {
        let mission = any_mission(&mut rng, 5, 2);
        let mut bytes = chunk(&mission);
        rehash(&mut bytes);
        assert_eq!(bytes, chunk(&mission));
        let at = rng.usize(HEAD + 8 * (5 + 3 + 2 * 4)..bytes.len());
        bytes[at] ^= 1 << rng.u8(..8);
        assert_ne!(Missions::default().receive(&bytes), Some(true));

        rehash(&mut bytes);
        let mut missions = Missions::default();
        if missions.receive(&bytes) != Some(true) {
            assert_eq!(missions.held, Mission::default());
            refused += 1;
            continue;
        }
        let held = missions.held;
        let steps = Vec::from_iter((0..5).map(|index| held.step(index)));
        let obstacles = Vec::from_iter(held.obstacles().map(<[Point]>::to_vec));
        assert!(held.with(&obstacles, &steps, held.returns_home()).is_some());
        assert!(held.obstacles().eq(mission.obstacles()));
    }
    assert!(refused > 1500, "{refused}");
}
