//! Orders over links with a long delay, or with 1,200 baud for both directions together.

use std::collections::VecDeque;

use fastrand::Rng;
use vehicle_link::{Alarms, Cause, Client, Mission, Mode, Order, Refusal};
use vehicle_wire::Millis;

use crate::{Boat, KEY, heading, manual};

/// IP's and UDP's headers, and SLIP's two ends.
const OVERHEAD_BYTES: u64 = 30;

#[derive(Clone, Copy, Debug)]
struct Shape {
    baud: u64,
    up_ms: Millis,
    down_ms: Millis,
}

const FAR: Shape = Shape { baud: 115_200, up_ms: 2500, down_ms: 2500 };
const NARROW: Shape = Shape { baud: 1200, up_ms: 0, down_ms: 0 };
const SHAPES: [Shape; 7] = [
    FAR,
    Shape { up_ms: 4500, down_ms: 500, ..FAR },
    Shape { up_ms: 500, down_ms: 4500, ..FAR },
    Shape { up_ms: 600, down_ms: 600, ..FAR },
    NARROW,
    Shape { baud: 2400, ..NARROW },
    Shape { baud: 1200, ..FAR },
];

struct Voyage {
    boat: Boat,
    shape: Shape,
    loss: f64,
    rng: Rng,
    /// When the channel will have sent all that it has been given.
    free_at: Millis,
    commands: VecDeque<(Millis, Vec<u8>)>,
    statuses: VecDeque<(Millis, Vec<u8>)>,
    recorded: Vec<Vec<u8>>,
}

impl Voyage {
    /// A boat that has been without a console, and now has a link to a new one.
    fn new(shape: Shape, settings: &str) -> Self {
        let mut boat = Boat::new(settings);
        boat.console = Client::new(KEY, 99);
        let (commands, statuses, recorded) = Default::default();
        let rng = Rng::with_seed(5);
        let mut voyage =
            Self { boat, shape, loss: 0.0, rng, free_at: 0, commands, statuses, recorded };
        voyage.run_until(20.0, |_| false);
        assert!(!voyage.boat.report().alarms.has(Alarms::LINK), "{shape:?}");
        voyage
    }

    /// When a packet will have been sent, unless it is lost.
    fn send(&mut self, packet: &[u8]) -> Option<Millis> {
        let duration = (packet.len() as u64 + OVERHEAD_BYTES) * 10_000 / self.shape.baud;
        self.free_at = self.free_at.max(self.boat.sim.now) + duration;
        (self.rng.f64() >= self.loss).then_some(self.free_at)
    }

    fn run_until(&mut self, seconds: f64, is_over: impl Fn(&Boat) -> bool) -> bool {
        let end = self.boat.sim.now + (seconds * 1000.0) as u64;
        while self.boat.sim.now < end && !is_over(&self.boat) {
            self.boat.sim.step();
            let now = self.boat.sim.now;
            if let Some(packet) = self.boat.console.poll(now) {
                let arrival = self.send(&packet).map(|sent| sent + self.shape.up_ms);
                self.commands.extend(arrival.map(|at| (at, packet.to_vec())));
                self.recorded.push(packet.to_vec());
            }
            while let Some(packet) = arrived(&mut self.commands, now) {
                let Some(answer) = self.boat.sim.exchange(&packet) else { continue };
                let arrival = self.send(&answer).map(|sent| sent + self.shape.down_ms);
                self.statuses.extend(arrival.map(|at| (at, answer.to_vec())));
            }
            while let Some(packet) = arrived(&mut self.statuses, now) {
                self.boat.console.receive(&packet, now);
            }
        }
        is_over(&self.boat)
    }

    fn try_order(&mut self, order: Order) -> Option<Refusal> {
        self.boat.console.order(order, self.boat.sim.now);
        self.run_until(30.0, |boat| boat.console.outcome().is_some());
        self.boat.console.outcome()
    }

    #[track_caller]
    fn order(&mut self, order: Order) {
        assert_eq!(self.try_order(order), Some(Refusal::None), "{:?}", self.shape);
    }

    #[track_caller]
    fn keeps(&mut self, mode: Mode, seconds: f64) {
        let has_left = self.run_until(seconds, |boat| boat.report().mode != mode);
        assert!(!has_left, "{:?}: {:?}", self.shape, self.boat.report().cause);
    }
}

fn arrived(packets: &mut VecDeque<(Millis, Vec<u8>)>, now: Millis) -> Option<Vec<u8>> {
    packets.front().filter(|(arrival, _)| *arrival <= now)?;
    packets.pop_front().map(|(_, packet)| packet)
}

#[test]
fn orders_are_obeyed_and_a_mission_arrives_without_a_link_alarm() {
    for shape in SHAPES {
        let mut voyage = Voyage::new(shape, "");
        voyage.order(heading(90));
        voyage.keeps(Mode::Heading, 120.0);
        let route = Vec::from_iter((0..40).map(|index| (500.0, f64::from(index) * 10.0)));
        let mission = Mission::new(&voyage.boat.points(&route), &[]);
        voyage.boat.console.set_mission(mission, voyage.boat.sim.now);
        assert!(voyage.run_until(90.0, |boat| boat.console.holds_mission()), "{shape:?}");
        voyage.keeps(Mode::Heading, 0.0);
        voyage.order(Order::enter(Mode::Path));
        voyage.keeps(Mode::Path, 30.0);
        voyage.order(Order::enter(Mode::Idle));
        assert_eq!(voyage.boat.thrust(), [0.0; 2]);
    }
}

#[test]
fn a_key_that_is_held_down_does_not_choke_the_link() {
    for shape in [FAR, NARROW] {
        let mut voyage = Voyage::new(shape, "");
        voyage.order(manual(1));
        for step in 0..600 {
            voyage.boat.console.order(manual(step / 10), voyage.boat.sim.now);
            voyage.keeps(Mode::Manual, 0.05);
        }
        voyage.order(manual(75));
        assert_eq!(voyage.boat.thrust(), [0.75; 2]);
    }
}

#[test]
fn with_loss_most_orders_are_obeyed_and_the_link_holds() {
    for shape in [FAR, NARROW] {
        let mut voyage = Voyage::new(shape, "autopilot.link_timeout_s = 15");
        voyage.order(heading(0));
        voyage.loss = 0.1;
        let is_obeyed = |&degrees: &u16| voyage.try_order(heading(degrees)) == Some(Refusal::None);
        let obeyed = (0..100).filter(is_obeyed).count();
        assert!(obeyed >= 85, "{shape:?}: {obeyed}");
        voyage.keeps(Mode::Heading, 0.0);
    }
}

#[test]
fn the_console_follows_a_link_that_turns_slow_and_quick_again() {
    let quick = Shape { up_ms: 10, down_ms: 10, ..FAR };
    let mut voyage = Voyage::new(quick, "");
    for shape in [FAR, quick, NARROW, quick] {
        voyage.shape = shape;
        voyage.run_until(90.0, |_| false);
        voyage.order(heading(0));
        voyage.keeps(Mode::Heading, 20.0);
    }
}

#[test]
fn recorded_and_delayed_commands_do_nothing() {
    for shape in SHAPES {
        let mut voyage = Voyage::new(shape, "");
        voyage.order(manual(80));
        // The operator goes on giving orders, which are held up until the boat has stopped.
        voyage.loss = 1.0;
        while voyage.boat.report().mode == Mode::Manual {
            voyage.boat.console.order(manual(80), voyage.boat.sim.now);
            voyage.run_until(0.5, |boat| boat.report().mode != Mode::Manual);
        }
        assert_eq!(voyage.boat.report().cause, Cause::LinkLost);
        voyage.loss = 0.0;
        for _ in 0..20 {
            for packet in &voyage.recorded {
                voyage.boat.sim.exchange(packet);
                assert_eq!(voyage.boat.thrust(), [0.0; 2], "{shape:?}");
            }
            voyage.keeps(Mode::Idle, 1.0);
        }
        voyage.order(manual(80));
    }
}
