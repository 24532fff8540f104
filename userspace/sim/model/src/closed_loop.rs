//! The autopilot and the simulated boat on one bus, in simulated time.

use alloc::vec::Vec;

use fastrand::Rng;
use vehicle_bus::Frame;
use vehicle_link::{Client, Key, Report};
use vehicle_pilot::{BusEvent, Input, Io, Pilot};
use vehicle_wire::{Buffer, Millis};

use crate::{Nodes, SOUNDING, SOUNDING_PERIOD_MS};

/// The autopilot's loop wakes this often when nothing happens.
const TICK_MS: Millis = 100;

/// Aboard, route planning gets about this many slices in that time.
const SLICES: usize = 25;

pub struct ClosedLoop {
    pub pilot: Pilot,
    pub nodes: Nodes,
    pub now: Millis,
    /// The share of CAN frames, and of the console's packets each way, that is lost.
    pub bus_loss: f64,
    pub link_loss: f64,
    /// While set, the autopilot's CAN interface takes no frames.
    pub is_queue_full: bool,
    next_sounding: Millis,
    rng: Rng,
}

impl ClosedLoop {
    /// The time that a simulation starts at, and so the `now` to make its nodes with.
    pub const START: Millis = 1000;

    pub fn new(pilot: Pilot, nodes: Nodes, seed: u64) -> Self {
        Self {
            pilot,
            nodes,
            now: Self::START,
            bus_loss: 0.0,
            link_loss: 0.0,
            is_queue_full: false,
            next_sounding: 0,
            rng: Rng::with_seed(seed),
        }
    }

    /// When [`Self::step`] would next have something to do.
    pub fn next_event(&self) -> Millis {
        self.nodes.deadline().clamp(self.now, self.now + TICK_MS)
    }

    /// Moves on to the next event, and runs the autopilot's cycle on the frames that the nodes send
    /// then. It tells whether the autopilot got a navigation sample.
    pub fn step(&mut self) -> bool {
        self.step_and_show(&mut |_, _| {})
    }

    /// The same, and shows the pilot as [`Io::on_bus_event`] sees it for a sample.
    pub fn step_and_show(&mut self, show: &mut dyn FnMut(&Pilot, Millis)) -> bool {
        self.now = self.next_event();
        self.nodes.poll(self.now);
        let has_navigated = self.cycle(Source::Nodes(show)).has_navigated;
        // A boat that has a least depth has a sounder, and the water is deep.
        if self.pilot.config.min_depth_m > 0.0
            && !self.nodes.damage.is_sounder_silent
            && self.now >= self.next_sounding
        {
            self.next_sounding = self.now + SOUNDING_PERIOD_MS;
            self.feed(Input::Sensor(SOUNDING));
        }
        has_navigated
    }

    /// Starts the autopilot anew, with what it had saved.
    pub fn restart(&mut self, key: Key, session: u64) {
        let mut pilot = Pilot::new(self.pilot.config.clone(), key, session);
        pilot.options = self.pilot.options.clone();
        let mut saved = Vec::new();
        self.pilot.remember(&mut saved);
        pilot.recall(&saved);
        self.pilot = pilot;
    }

    /// Runs the autopilot's cycle on this input alone, with no time passing.
    pub fn feed(&mut self, input: Input<'_>) {
        self.cycle(Source::Single(Some(input)));
    }

    /// Gives the autopilot a console's packet, and gives its answer. The link may lose either.
    pub fn exchange(&mut self, packet: &[u8]) -> Option<Buffer> {
        if self.rng.f64() < self.link_loss {
            return None;
        }
        let answer = self.cycle(Source::Single(Some(Input::Packet(packet)))).answer?;
        (self.rng.f64() >= self.link_loss).then_some(answer)
    }

    /// Lets a console in the same simulated time send what is due, and gives its last new report.
    pub fn serve(&mut self, client: &mut Client) -> Option<Report> {
        let mut report = None;
        while let Some(packet) = client.poll(self.now) {
            let answer = self.exchange(&packet);
            report = answer.and_then(|answer| client.receive(&answer, self.now)).or(report);
        }
        report
    }

    fn cycle(&mut self, source: Source<'_>) -> Response {
        let mut io = SimulatedIo {
            source,
            nodes: &mut self.nodes,
            rng: &mut self.rng,
            now: self.now,
            bus_loss: self.bus_loss,
            is_queue_full: self.is_queue_full,
            response: Response::default(),
        };
        self.pilot.cycle(&mut io, self.now);
        (0..SLICES).all(|_| self.pilot.plan_route());
        io.response
    }
}

/// Where one cycle's inputs come from.
enum Source<'a> {
    Nodes(&'a mut dyn FnMut(&Pilot, Millis)),
    Single(Option<Input<'a>>),
}

#[derive(Default)]
struct Response {
    has_navigated: bool,
    answer: Option<Buffer>,
}

struct SimulatedIo<'a, 'b> {
    source: Source<'b>,
    nodes: &'a mut Nodes,
    rng: &'a mut Rng,
    now: Millis,
    bus_loss: f64,
    is_queue_full: bool,
    response: Response,
}

impl Io for SimulatedIo<'_, '_> {
    fn receive(&mut self) -> Option<Input<'_>> {
        match &mut self.source {
            Source::Single(input) => input.take(),
            Source::Nodes(_) => loop {
                let frame = self.nodes.outbox.pop_front()?;
                if self.rng.f64() >= self.bus_loss {
                    return Some(Input::Frame(frame));
                }
            },
        }
    }

    fn transmit(&mut self, frame: &Frame) -> bool {
        if !self.is_queue_full && self.rng.f64() >= self.bus_loss {
            self.nodes.receive(frame, self.now);
        }
        !self.is_queue_full
    }

    fn answer(&mut self, packet: &[u8]) {
        self.response.answer.insert(Buffer::default()).push(packet);
    }

    fn on_bus_event(&mut self, event: BusEvent, pilot: &Pilot) {
        self.response.has_navigated |= event == BusEvent::Navigation;
        if let (BusEvent::Navigation, Source::Nodes(show)) = (event, &mut self.source) {
            show(pilot, self.now);
        }
    }
}
