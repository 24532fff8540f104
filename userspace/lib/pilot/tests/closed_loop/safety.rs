//! What stops the boat, and what it takes to get it going again.

use vehicle_bus::Kind;
use vehicle_link::{Action, Alarms, Cause, Mission, Mode, Order, Refusal};
use vehicle_model::Faults;
use vehicle_pilot::Input;
use vehicle_wire::geo::Vector;

use crate::recorder::{Recorder, feed};
use crate::{Boat, FENCE, heading, manual};

#[track_caller]
fn assert_stopped(boat: &Boat, cause: Cause, alarm: u16) {
    let report = boat.report();
    assert_eq!((report.mode, report.cause, boat.thrust()), (Mode::Idle, cause, [0.0; 2]));
    assert!(report.alarms.has(alarm), "{report:?}");
}

#[test]
fn lost_navigation_stops_every_mode_whatever_the_fallback() {
    for faults in [
        Faults { no_navigation: true, ..Faults::default() },
        Faults { no_fix: true, ..Faults::default() },
    ] {
        for order in [manual(80), heading(90), Order::enter(Mode::Hold)] {
            let mut boat = Boat::new("autopilot.on_link_loss = \"home\"");
            boat.order(order);
            boat.sim.nodes.faults = faults;
            boat.run(3.2);
            assert_stopped(&boat, Cause::NavigationLost, Alarms::NAVIGATION);
            assert_eq!(boat.try_order(manual(10)), Refusal::NoNavigation);
            boat.sim.nodes.faults = Faults::default();
            assert!(!boat.run_until(10.0, |boat| boat.thrust() != [0.0; 2]));
            boat.order(order);
        }
    }
}

#[test]
fn a_bad_or_silent_node_stops_the_boat_and_the_console_is_told_which() {
    for (bit, node) in [0x01, 0x02, 0x10, 0x11, 0x12, 0x13].into_iter().enumerate() {
        for is_silent in [false, true] {
            let mut boat = Boat::new("");
            boat.order(heading(0));
            let faults = &mut boat.sim.nodes.faults;
            *(if is_silent { &mut faults.silent_node } else { &mut faults.bad_node }) = Some(node);
            boat.run(5.0);
            assert_stopped(&boat, Cause::Node, Alarms::NODE);
            let (told, _) = boat.console.report().unwrap();
            assert_eq!(
                [told.bad_nodes, told.silent_nodes],
                [u16::from(!is_silent) << bit, u16::from(is_silent) << bit]
            );
            assert_eq!(boat.try_order(heading(0)), Refusal::Node);
        }
    }

    // The operator may limp home by hand, until something else fails.
    let mut boat = Boat::new("");
    boat.sim.nodes.faults.bad_node = Some(0x02);
    boat.run(2.0);
    boat.order(manual(30));
    assert!(!boat.run_until(5.0, |boat| boat.thrust() != [0.3; 2]));
    boat.sim.nodes.faults.silent_node = Some(0x12);
    boat.run(4.0);
    assert_stopped(&boat, Cause::Node, Alarms::NODE);
    boat.sim.nodes.faults.silent_node = None;
    boat.order(Order { action: Action::ResetNodes, ..Order::default() });
    boat.run(3.0);
    assert_eq!((boat.sim.nodes.resets, boat.report().alarms.bits), (1, 0));
}

#[test]
fn the_propellers_stop_when_commands_cease() {
    let mut boat = Boat::new("");
    boat.order(manual(80));
    let now = boat.sim.now;
    assert_eq!([400, 500].map(|later| boat.sim.nodes.demand(now + later)), [[0.8; 2], [0.0; 2]]);
}

#[test]
fn a_full_queue_costs_no_cycle_and_only_the_newest_thrust_follows() {
    let mut boat = Boat::new("");
    boat.order(heading(90));
    let (pilot, mut now) = (&mut boat.sim.pilot, boat.sim.now);
    let mut cycle = |is_queue_full: bool| {
        now += 200;
        let mut sample = pilot.navigation;
        sample.time_ms += 200;
        sample.heading_cdeg = sample.heading_cdeg % 30_000 + 700;
        let recorder = Recorder { is_queue_full, ..Recorder::default() };
        let turn = recorder.navigate(pilot, sample, now);
        assert!(turn.has_navigated());
        // No failsafe has sent a second set of frames.
        assert_eq!(turn.frames().len(), 4);
        (turn.frames(), pilot.report(now))
    };
    for _ in 0..10 {
        let (offered, report) = cycle(true);
        assert!(offered.len() == 4 && report.alarms.has(Alarms::QUEUE));
    }
    let (sent, report) = cycle(false);
    let thrusts: Vec<_> =
        sent.iter().map(|frame| i16::from_le_bytes([frame.data()[0], frame.data()[1]])).collect();
    assert_eq!(thrusts, [report.port, report.starboard].repeat(2));
    assert_eq!(boat.sim.pilot.dropped.unsent, 40);
}

#[test]
fn bus_off_within_a_message_drops_it_and_ends_in_idle() {
    let mut boat = Boat::new("");
    boat.order(heading(0));
    let (pilot, nodes, now) = (&mut boat.sim.pilot, &mut boat.sim.nodes, boat.sim.now + 200);
    nodes.poll(now);
    let mut bodies = 0;
    while let Some(frame) = nodes.outbox.pop_front() {
        bodies += usize::from(frame.id.kind == Kind::Body && frame.id.source == 1);
        if bodies == 2 {
            feed(pilot, Input::BusOff, now);
            assert!(pilot.report(now).alarms.has(Alarms::BUS));
            bodies += 1;
        }
        let turn = feed(pilot, Input::Frame(frame), now);
        assert!(!turn.has_navigated());
        turn.frames().iter().for_each(|frame| nodes.receive(frame, now));
    }
    assert!(bodies == 3 && pilot.dropped.frames > 0);
    boat.sim.now = now;
    boat.run(3.0);
    let report = boat.report();
    assert_eq!(
        (report.mode, report.cause, report.alarms.bits, boat.thrust()),
        (Mode::Idle, Cause::Bus, 0, [0.0; 2])
    );
    boat.order(heading(0));
}

#[test]
fn a_lost_link_stops_holds_or_returns_as_the_manifest_says() {
    for (setting, mode, north) in [
        ("stop", Mode::Idle, 60.0..120.0),
        ("hold", Mode::Hold, 60.0..70.0),
        ("home", Mode::Hold, -3.0..3.0),
    ] {
        let mut boat = Boat::new(&if setting == "stop" {
            String::new()
        } else {
            format!("autopilot.on_link_loss = {setting:?}")
        });
        boat.order(heading(0));
        boat.run(40.0);
        boat.sim.link_loss = 1.0;
        boat.run(3.9);
        assert_eq!(boat.report().mode, Mode::Heading);
        boat.run(1.3);
        assert_eq!(boat.report().cause, Cause::LinkLost);
        boat.run(120.0);
        boat.sim.link_loss = 0.0;
        boat.run(10.0);
        assert!(
            boat.report().mode == mode && north.contains(&boat.at().north),
            "{setting}: {:?}",
            boat.at()
        );
    }
}

#[test]
fn either_fence_stops_a_boat_that_is_driven_out_which_may_then_only_come_back() {
    for (settings, fence) in
        [(FENCE, &[][..]), ("", &[(-20.0, -50.0), (-20.0, 50.0), (30.0, 50.0), (30.0, -50.0)])]
    {
        let mut boat = Boat::new(settings);
        boat.load(&[(100.0, 0.0)], fence);
        boat.order(manual(30));
        assert!(boat.run_until(60.0, |boat| boat.report().mode == Mode::Idle));
        assert_stopped(&boat, Cause::Fence, Alarms::FENCE);
        assert!((boat.at() - Vector { north: 30.0, east: 0.0 }).length() < 1.0);
        boat.run(10.0);
        assert_eq!(boat.try_order(Order::enter(Mode::Path)), Refusal::Fence);
        boat.order(Order::enter(Mode::Home));
        assert!(
            boat.run_until(90.0, |boat| boat.report().mode == Mode::Hold)
                && boat.at().length() < 3.0
        );
    }
}

#[test]
fn a_shallow_sounding_stops_the_boat() {
    let mut boat = Boat::new("autopilot.min_depth_m = 1.5");
    boat.order(heading(0));
    for (datagram, mode) in [
        ("1 depth_m 1.6", Mode::Heading),
        ("1 depth_mm 1", Mode::Heading),
        ("1 depth_m 1.4\n", Mode::Idle),
    ] {
        let input = Input::Sensor(datagram.as_bytes());
        assert!(feed(&mut boat.sim.pilot, input, boat.sim.now).has_reading());
        boat.run(0.2);
        assert_eq!(boat.report().mode, mode);
    }
    assert_stopped(&boat, Cause::Shallow, Alarms::SHALLOW);
}

#[test]
fn sailing_and_taking_a_mission_allocate_nothing() {
    let mut boat = Boat::new("autopilot.fence = [[38, -10], [38, -9], [39, -9], [39, -10]]");
    boat.start(Mode::Path, &[(20.0, 0.0), (20.0, 20.0)]);
    let longer = Mission::new(&boat.points(&[(25.0, 20.0); 1000]), &[]);
    boat.console.set_mission(longer, boat.sim.now);
    let counted = allocation_counter::measure(|| boat.run(20.0));
    assert!(boat.console.holds_mission() && boat.at().length() > 10.0);
    assert_eq!(counted.count_total, 0);
}

#[test]
fn a_mission_that_starts_over_100_km_away_is_refused() {
    for (north, refusal) in [(99_000.0, Refusal::None), (101_000.0, Refusal::Far)] {
        let mut boat = Boat::new("");
        boat.load(&[(north, 0.0)], &[]);
        let mission = boat.report().mission;
        assert_eq!(boat.try_order(Order { mission, ..Order::enter(Mode::Path) }), refusal);
    }
}
