//! Runs single cycles, and keeps all that they put out.

use vehicle_bus::messages::{NAVIGATION_ID, Navigation};
use vehicle_bus::{Frame, node};
use vehicle_pilot::{BusEvent, Input, Io, Pilot, Stage, sensor};
use vehicle_wire::{Millis, Wire};

#[derive(Debug, PartialEq)]
pub enum Output {
    Frame(Frame),
    Answer(Vec<u8>),
    Stage(Stage),
    Event(BusEvent),
    Reading([u8; 16], i64),
}

#[derive(Default)]
pub struct Recorder {
    pub is_queue_full: bool,
    pub is_updating: bool,
    pub outputs: Vec<Output>,
}

impl Recorder {
    /// One cycle on one input.
    pub fn run(mut self, pilot: &mut Pilot, input: Input<'_>, now: Millis) -> Self {
        pilot.cycle(&mut Turn { input: Some(input), recorder: &mut self }, now);
        self
    }

    pub fn navigate(self, pilot: &mut Pilot, sample: Navigation, now: Millis) -> Self {
        let bytes = &sample.to_bytes();
        self.run(pilot, Input::Message { source: node::NAVIGATION, id: NAVIGATION_ID, bytes }, now)
    }

    pub fn has_navigated(&self) -> bool {
        self.outputs.contains(&Output::Event(BusEvent::Navigation))
    }

    pub fn has_reading(&self) -> bool {
        self.outputs.iter().any(|output| matches!(output, Output::Reading(..)))
    }

    /// The frames that were offered to the interface, whether it took them or not.
    pub fn frames(&self) -> Vec<Frame> {
        let frame =
            |output: &Output| if let Output::Frame(frame) = output { Some(*frame) } else { None };
        self.outputs.iter().filter_map(frame).collect()
    }
}

pub fn feed(pilot: &mut Pilot, input: Input<'_>, now: Millis) -> Recorder {
    Recorder::default().run(pilot, input, now)
}

pub fn navigate(pilot: &mut Pilot, sample: Navigation, now: Millis) -> Recorder {
    Recorder::default().navigate(pilot, sample, now)
}

struct Turn<'a> {
    input: Option<Input<'a>>,
    recorder: &'a mut Recorder,
}

impl Io for Turn<'_> {
    fn receive(&mut self) -> Option<Input<'_>> {
        self.input.take()
    }

    fn transmit(&mut self, frame: &Frame) -> bool {
        self.recorder.outputs.push(Output::Frame(*frame));
        !self.recorder.is_queue_full
    }

    fn answer(&mut self, packet: &[u8]) {
        self.recorder.outputs.push(Output::Answer(packet.to_vec()));
    }

    fn may_sail(&mut self) -> bool {
        !self.recorder.is_updating
    }

    fn end_stage(&mut self, stage: Stage) {
        self.recorder.outputs.push(Output::Stage(stage));
    }

    fn on_bus_event(&mut self, event: BusEvent, _: &Pilot) {
        self.recorder.outputs.push(Output::Event(event));
    }

    fn on_reading(&mut self, reading: &sensor::Reading) {
        self.recorder.outputs.push(Output::Reading(reading.name, reading.value));
    }
}
