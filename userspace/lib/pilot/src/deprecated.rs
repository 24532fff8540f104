//! The names and the separate steps of earlier releases. [`Pilot::cycle`] does all these steps.

#![allow(deprecated)]

use vehicle_bus::Frame;
use vehicle_bus::messages::Navigation;
use vehicle_wire::{Buffer, Millis};

use crate::sensor::Reading;
use crate::{BusEvent, Pilot};

#[deprecated(note = "renamed to `BusEvent`")]
pub type Heard = BusEvent;

/// Puts a frame on the bus without waiting, and tells whether the interface took it.
#[deprecated(note = "implement `Io::transmit`")]
pub type Transmit<'a> = &'a mut dyn FnMut(&Frame) -> bool;

/// A command that is to be answered.
#[deprecated(note = "`Pilot::cycle` answers through `Io::answer`")]
pub struct Exchange {
    probe: u64,
    /// Whether [`Pilot::propel`] is due before the answer.
    pub changes_thrust: bool,
}

impl Pilot {
    /// Takes a frame. After a sample, call `control`, `propel` and `take_bearings`. Call
    /// `acknowledge` before the next frame.
    #[deprecated(note = "give `Input::Frame` to `Pilot::cycle`")]
    pub fn hear(&mut self, frame: &Frame, now: Millis) -> BusEvent {
        self.receive_frame(frame, now)
    }

    /// Takes a message that the kernel has put together, and acknowledges.
    #[deprecated(note = "give `Input::Message` to `Pilot::cycle`")]
    pub fn hear_message(&mut self, source: u8, id: u32, bytes: &[u8], now: Millis) -> BusEvent {
        self.receive_message(source, id, bytes, now)
    }

    /// Takes a navigation sample, unless it is unusable, late or a duplicate.
    #[deprecated(note = "give `Input::Message` to `Pilot::cycle`")]
    pub fn navigate(&mut self, sample: Navigation, now: Millis) -> bool {
        self.update_estimate(sample, now)
    }

    #[deprecated(note = "give `Input::BusOff` to `Pilot::cycle`")]
    pub fn lose_bus(&mut self, now: Millis) {
        self.receive_bus_off(now);
    }

    /// Takes a packet. `may_sail` is asked before the boat leaves idle mode.
    #[deprecated(note = "give `Input::Packet` to `Pilot::cycle`")]
    pub fn command(
        &mut self,
        packet: &[u8],
        may_sail: &mut dyn FnMut() -> bool,
        now: Millis,
    ) -> Option<Exchange> {
        let request = self.receive_packet(packet, now)?;
        let is_obeyed = self.take_order(&request.order, may_sail, now);
        self.plan_route();
        Some(Exchange { probe: request.probe, changes_thrust: is_obeyed || request.is_thrust_due })
    }

    #[deprecated(note = "`Pilot::cycle` answers through `Io::answer`")]
    pub fn answer(&self, exchange: &Exchange, now: Millis) -> Buffer {
        self.status_packet(exchange.probe, now)
    }

    #[deprecated(note = "give `Input::GrexConnected` to `Pilot::cycle`")]
    pub fn grex_connected(&mut self) {
        self.sources.grex.forget_line();
    }

    #[deprecated(note = "give `Input::Grex` to `Pilot::cycle`")]
    pub fn grex_receive(&mut self, bytes: &[u8], now: Millis) {
        self.receive_grex(bytes, now);
    }

    /// Takes a datagram, and gives the reading to be logged.
    #[deprecated(note = "give `Input::Sensor` to `Pilot::cycle`")]
    pub fn sense(&mut self, datagram: &[u8], now: Millis) -> Option<Reading> {
        self.receive_reading(datagram, now)
    }

    /// Works out the thrust from the latest navigation.
    #[deprecated(note = "`Pilot::cycle` does this")]
    pub fn control(&mut self, _now: Millis) {
        self.update_thrust();
    }

    /// Sends the thrust to the propellers and their batteries.
    #[deprecated(note = "`Pilot::cycle` does this")]
    pub fn propel(&mut self, transmit: Transmit<'_>, now: Millis) {
        self.send_thrust(transmit, now);
    }

    /// Completes the estimate, checks the geofence, and runs guidance for the next sample.
    #[deprecated(note = "`Pilot::cycle` does this")]
    pub fn take_bearings(&mut self) {
        self.finish_step();
    }

    #[deprecated(note = "`Pilot::cycle` does this")]
    pub fn acknowledge(&mut self, transmit: Transmit<'_>, now: Millis) {
        self.send_acknowledgement(transmit, now);
    }

    /// Runs the failsafes, and tells whether [`Self::propel`] is due.
    #[deprecated(note = "`Pilot::cycle` does this")]
    pub fn watchdog(&mut self, now: Millis) -> bool {
        // Nothing tells whether an update is being installed, so no failsafe starts the boat.
        let is_due = self.tick(&mut || false, now);
        self.plan_route();
        is_due
    }
}
