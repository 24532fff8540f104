//! The autopilot and the simulated boat on one bus, in simulated time.

use fastrand::Rng;
use vehicle_bus::Frame;
use vehicle_link::{Client, Report};
use vehicle_pilot::{Heard, Pilot};
use vehicle_wire::{Buffer, Millis};

use crate::Nodes;

/// The autopilot's loop wakes this often when nothing happens.
const TICK_MS: Millis = 100;

pub struct Voyage {
    pub pilot: Pilot,
    pub nodes: Nodes,
    pub now: Millis,
    /// The share of CAN frames, and of the console's packets each way, that is lost.
    pub bus_loss: f64,
    pub link_loss: f64,
    /// While set, the autopilot's CAN interface takes no frames.
    pub is_queue_full: bool,
    rng: Rng,
}

impl Voyage {
    /// The time that a voyage starts at, and so the `now` to make its nodes with.
    pub const START: Millis = 1000;

    pub fn new(pilot: Pilot, nodes: Nodes, seed: u64) -> Self {
        Self {
            pilot,
            nodes,
            now: Self::START,
            bus_loss: 0.0,
            link_loss: 0.0,
            is_queue_full: false,
            rng: Rng::with_seed(seed),
        }
    }

    /// Lets the autopilot transmit, and the nodes hear it.
    fn transmitting(&mut self, act: fn(&mut Pilot, vehicle_pilot::Transmit<'_>, Millis)) {
        let Self { pilot, nodes, now, bus_loss, is_queue_full, rng, .. } = self;
        let mut transmit = |frame: &Frame| {
            if !*is_queue_full && rng.f64() >= *bus_loss {
                nodes.receive(frame, *now);
            }
            !*is_queue_full
        };
        act(pilot, &mut transmit, *now);
    }

    /// When [`Self::step`] would next have something to do.
    pub fn next_event(&self) -> Millis {
        self.nodes.deadline().clamp(self.now, self.now + TICK_MS)
    }

    /// Moves on to the next event, in the order of the boat's own loop. It tells whether the
    /// autopilot got a navigation sample.
    pub fn step(&mut self) -> bool {
        self.now = self.next_event();
        self.nodes.poll(self.now);
        let mut has_navigated = false;
        while let Some(frame) = self.nodes.outbox.pop_front() {
            if self.rng.f64() < self.bus_loss {
                continue;
            }
            if self.pilot.hear(&frame, self.now) == Heard::Navigation {
                self.pilot.control(self.now);
                self.transmitting(Pilot::propel);
                self.pilot.take_bearings();
                has_navigated = true;
            }
            self.transmitting(Pilot::acknowledge);
        }
        if self.pilot.watchdog(self.now) {
            self.transmitting(Pilot::propel);
        }
        has_navigated
    }

    /// Gives the autopilot a console's packet, and gives its answer. The link may lose either.
    pub fn exchange(&mut self, packet: &[u8]) -> Option<Buffer> {
        if self.rng.f64() < self.link_loss {
            return None;
        }
        let exchange = self.pilot.command(packet, &mut || true, self.now)?;
        if exchange.changes_thrust {
            self.transmitting(Pilot::propel);
        }
        (self.rng.f64() >= self.link_loss).then(|| self.pilot.answer(&exchange, self.now))
    }

    /// Lets a console in the same simulated time send what is due, and gives its last news.
    pub fn serve(&mut self, client: &mut Client) -> Option<Report> {
        let mut news = None;
        while let Some(packet) = client.poll(self.now) {
            news = self
                .exchange(&packet)
                .and_then(|answer| client.receive(&answer, self.now))
                .or(news);
        }
        news
    }
}
