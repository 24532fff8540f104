//! What stops the boat, and what it takes to get it going again.

use vehicle_bus::{Frame, Kind};
use vehicle_link::{Action, Alarms, Cause, Mission, Mode, Order, Refusal};
use vehicle_model::Faults;
use vehicle_pilot::Heard;
use vehicle_wire::geo::Vector;

use super::{Sea, heading, manual};

#[track_caller]
fn assert_stopped(sea: &Sea, cause: Cause, alarm: u16) {
    let report = sea.report();
    assert_eq!((report.mode, report.cause, sea.thrust()), (Mode::Idle, cause, [0.0; 2]));
    assert!(report.alarms.has(alarm), "{report:?}");
}

#[test]
fn lost_navigation_stops_every_mode_whatever_the_fallback() {
    for faults in [
        Faults { no_navigation: true, ..Faults::default() },
        Faults { no_fix: true, ..Faults::default() },
    ] {
        for order in [manual(80), heading(90), Order::enter(Mode::Hold)] {
            let mut sea = Sea::new("autopilot.on_link_loss = \"home\"");
            sea.order(order);
            sea.voyage.nodes.faults = faults;
            sea.run(1.2);
            assert_stopped(&sea, Cause::NavigationLost, Alarms::NAVIGATION);
            assert_eq!(sea.try_order(manual(10)), Refusal::NoNavigation);
            sea.voyage.nodes.faults = Faults::default();
            assert!(!sea.run_until(10.0, |sea| sea.thrust() != [0.0; 2]));
            sea.order(order);
        }
    }
}

#[test]
fn a_bad_or_silent_node_stops_the_boat_and_the_console_is_told_which() {
    for (bit, node) in [0x01, 0x02, 0x10, 0x11, 0x12, 0x13].into_iter().enumerate() {
        for is_silent in [false, true] {
            let mut sea = Sea::new("");
            sea.order(heading(0));
            let faults = &mut sea.voyage.nodes.faults;
            *(if is_silent { &mut faults.silent_node } else { &mut faults.bad_node }) = Some(node);
            sea.run(5.0);
            assert_stopped(&sea, Cause::Node, Alarms::NODE);
            let (told, _) = sea.console.report().unwrap();
            assert_eq!(
                [told.bad_nodes, told.silent_nodes],
                [u16::from(!is_silent) << bit, u16::from(is_silent) << bit]
            );
            assert_eq!(sea.try_order(heading(0)), Refusal::Node);
        }
    }

    // The operator may limp home by hand, until something else fails.
    let mut sea = Sea::new("");
    sea.voyage.nodes.faults.bad_node = Some(0x02);
    sea.run(2.0);
    sea.order(manual(30));
    assert!(!sea.run_until(5.0, |sea| sea.thrust() != [0.3; 2]));
    sea.voyage.nodes.faults.silent_node = Some(0x12);
    sea.run(4.0);
    assert_stopped(&sea, Cause::Node, Alarms::NODE);
    sea.voyage.nodes.faults.silent_node = None;
    sea.order(Order { action: Action::ResetNodes, ..Order::default() });
    sea.run(3.0);
    assert_eq!((sea.voyage.nodes.resets, sea.report().alarms.bits), (1, 0));
}

#[test]
fn the_propellers_stop_when_commands_cease() {
    let mut sea = Sea::new("");
    sea.order(manual(80));
    let now = sea.voyage.now;
    assert_eq!([400, 500].map(|later| sea.voyage.nodes.demand(now + later)), [[0.8; 2], [0.0; 2]]);
}

#[test]
fn s4_a_full_queue_costs_no_cycle_and_only_the_newest_thrust_follows() {
    let mut sea = Sea::new("");
    sea.order(heading(90));
    let (pilot, mut now) = (&mut sea.voyage.pilot, sea.voyage.now);
    let mut cycle = |is_full: bool| {
        now += 200;
        let mut sample = pilot.navigation;
        (sample.time_ms, sample.heading_cdeg) =
            (sample.time_ms + 200, sample.heading_cdeg % 30_000 + 700);
        assert!(pilot.navigate(sample, now));
        pilot.control(now);
        let mut offered = Vec::new();
        let mut transmit = |frame: &Frame| {
            offered.push(*frame);
            !is_full
        };
        pilot.propel(&mut transmit, now);
        assert!(!pilot.watchdog(now));
        (offered, pilot.report(now))
    };
    for _ in 0..10 {
        let (offered, report) = cycle(true);
        assert!(offered.len() == 4 && report.alarms.has(Alarms::QUEUE));
    }
    let (sent, report) = cycle(false);
    let thrusts: Vec<_> =
        sent.iter().map(|it| i16::from_le_bytes([it.data()[0], it.data()[1]])).collect();
    assert_eq!(thrusts, [report.port, report.starboard].repeat(2));
    assert_eq!(sea.voyage.pilot.dropped.unsent, 40);
}

#[test]
fn s5_bus_off_within_a_message_drops_it_and_ends_in_idle() {
    let mut sea = Sea::new("");
    sea.order(heading(0));
    let (pilot, nodes, now) = (&mut sea.voyage.pilot, &mut sea.voyage.nodes, sea.voyage.now + 200);
    nodes.poll(now);
    let mut bodies = 0;
    while let Some(frame) = nodes.outbox.pop_front() {
        bodies += usize::from(frame.id.kind == Kind::Body && frame.id.source == 1);
        if bodies == 2 {
            pilot.lose_bus(now);
            pilot.watchdog(now);
            assert!(pilot.report(now).alarms.has(Alarms::BUS));
            bodies += 1;
        }
        assert_ne!(pilot.hear(&frame, now), Heard::Navigation);
        let mut transmit = |frame: &Frame| {
            nodes.receive(frame, now);
            true
        };
        pilot.acknowledge(&mut transmit, now);
    }
    assert!(bodies == 3 && pilot.dropped.frames > 0);
    sea.voyage.now = now;
    sea.run(3.0);
    let report = sea.report();
    assert_eq!(
        (report.mode, report.cause, report.alarms.bits, sea.thrust()),
        (Mode::Idle, Cause::Bus, 0, [0.0; 2])
    );
    sea.order(heading(0));
}

#[test]
fn a_lost_link_stops_holds_or_returns_as_the_manifest_says() {
    for (setting, mode, north) in [
        ("stop", Mode::Idle, 60.0..120.0),
        ("hold", Mode::Hold, 60.0..70.0),
        ("home", Mode::Hold, -3.0..3.0),
    ] {
        let mut sea = Sea::new(&if setting == "stop" {
            String::new()
        } else {
            format!("autopilot.on_link_loss = {setting:?}")
        });
        sea.order(heading(0));
        sea.run(40.0);
        sea.voyage.link_loss = 1.0;
        sea.run(3.9);
        assert_eq!(sea.report().mode, Mode::Heading);
        sea.run(1.3);
        assert_eq!(sea.report().cause, Cause::LinkLost);
        sea.run(120.0);
        sea.voyage.link_loss = 0.0;
        sea.run(10.0);
        assert!(
            sea.report().mode == mode && north.contains(&sea.at().north),
            "{setting}: {:?}",
            sea.at()
        );
    }
}

#[test]
fn either_fence_stops_the_boat_which_may_then_only_come_back() {
    let in_manifest = "autopilot.fence = [[38.6878, -9.226], [38.6878, -9.224], [38.68827, -9.224], [38.68827, -9.226]]";
    for (settings, fence) in [
        (in_manifest, &[][..]),
        ("", &[(-20.0, -50.0), (-20.0, 50.0), (30.0, 50.0), (30.0, -50.0)]),
    ] {
        let mut sea = Sea::new(settings);
        sea.load(&[(100.0, 0.0)], fence);
        sea.order(Order::enter(Mode::Path));
        assert!(sea.run_until(60.0, |sea| sea.report().mode == Mode::Idle));
        assert_stopped(&sea, Cause::Fence, Alarms::FENCE);
        assert!((sea.at() - Vector { north: 30.0, east: 0.0 }).length() < 1.0);
        sea.run(10.0);
        assert_eq!(sea.try_order(Order::enter(Mode::Path)), Refusal::Fence);
        sea.order(Order::enter(Mode::Home));
        assert!(
            sea.run_until(90.0, |sea| sea.report().mode == Mode::Hold) && sea.at().length() < 3.0
        );
    }
}

#[test]
fn a_shallow_sounding_stops_the_boat() {
    let mut sea = Sea::new("autopilot.min_depth_m = 1.5");
    sea.order(heading(0));
    for (datagram, mode) in [
        ("1 depth_m 1.6", Mode::Heading),
        ("1 depth_mm 1", Mode::Heading),
        ("1 depth_m 1.4\n", Mode::Idle),
    ] {
        assert!(sea.voyage.pilot.sense(datagram.as_bytes(), sea.voyage.now).is_some());
        sea.run(0.2);
        assert_eq!(sea.report().mode, mode);
    }
    assert_stopped(&sea, Cause::Shallow, Alarms::SHALLOW);
}

#[test]
fn sailing_and_taking_a_mission_allocate_nothing() {
    let mut sea = Sea::new("autopilot.fence = [[38, -10], [38, -9], [39, -9], [39, -10]]");
    sea.start(Mode::Path, &[(20.0, 0.0), (20.0, 20.0)]);
    let longer = Mission::new(&sea.points(&[(25.0, 20.0); 1000]), &[]);
    sea.console.set_mission(longer, sea.voyage.now);
    let counted = allocation_counter::measure(|| sea.run(20.0));
    assert!(sea.console.holds_mission() && sea.at().length() > 10.0);
    assert_eq!(counted.count_total, 0);
}

#[test]
fn a_mission_that_starts_over_100_km_away_is_refused() {
    for (north, refusal) in [(99_000.0, Refusal::None), (101_000.0, Refusal::Far)] {
        let mut sea = Sea::new("");
        sea.load(&[(north, 0.0)], &[]);
        let mission = sea.report().mission;
        assert_eq!(sea.try_order(Order { mission, ..Order::enter(Mode::Path) }), refusal);
    }
}
