//! What the cycle needs from its caller: real devices, a model or a recording.

use vehicle_bus::Frame;
use vehicle_bus::messages::Sysstat;

use crate::sensor::Reading;
use crate::{Observation, Pilot};

/// One thing that has come from a source.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Input<'a> {
    /// A CAN frame. The pilot reassembles DSOR messages, and acknowledges their frames.
    Frame(Frame),
    /// A DSOR message that the caller has reassembled, and will acknowledge.
    Message { source: u8, id: u32, bytes: &'a [u8] },
    /// The CAN controller has gone bus-off, or its interface down. The next frame ends that.
    BusOff,
    /// A console's UDP packet.
    Packet(&'a [u8]),
    /// A GREX computer has connected.
    GrexConnected,
    /// Bytes from the GREX computer, however they are cut.
    Grex(&'a [u8]),
    /// A datagram from a sensor program.
    Sensor(&'a [u8]),
    /// A reading to steer by, from a sensor that is no navigation node.
    Observation(Observation),
}

/// What a frame or a message turned out to be.
#[derive(Debug, PartialEq, Eq)]
pub enum BusEvent {
    Nothing,
    /// A navigation sample that the pilot has taken.
    Navigation,
    /// A node's number, and its health.
    Sysstat(u8, Sysstat),
}

/// The stages of the critical path, from a navigation sample to its thrust.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    /// Reading the sample, and the estimate of the heading.
    Navigation,
    /// Control and allocation.
    Control,
    /// Sending the propulsion frames.
    Propulsion,
}

/// The pilot's inputs and outputs. No method may wait.
pub trait Io {
    /// The next input. The cycle asks until there is none, so give the bus's inputs first.
    fn receive(&mut self) -> Option<Input<'_>>;

    /// Puts a frame on the bus, and tells whether the interface took it.
    fn transmit(&mut self, frame: &Frame) -> bool;

    /// Sends the answer to the last [`Input::Packet`].
    fn answer(&mut self, _packet: &[u8]) {}

    /// Asked before the boat leaves idle mode. It may not while an update is being installed.
    fn may_sail(&mut self) -> bool {
        true
    }

    /// Called on the critical path, for timing it.
    fn end_stage(&mut self, _stage: Stage) {}

    /// Called for each frame and message, once the pilot has sent what it sends for it. After a
    /// sample, [`Pilot::navigation`] is that sample until this returns.
    fn on_bus_event(&mut self, _event: BusEvent, _pilot: &Pilot) {}

    /// Called for each sensor reading that is to be logged.
    fn on_reading(&mut self, _reading: &Reading) {}
}
