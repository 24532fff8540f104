//! The cycle: the one place that puts the steps in order.

use vehicle_link::Cause;
use vehicle_wire::Millis;

use crate::guidance::Demand;
use crate::sources::console::Request;
use crate::{BusEvent, Input, Io, Pilot, Stage, allocation};

impl Pilot {
    /// Takes every input that `io` has, answers each, and then runs the failsafes.
    ///
    /// Call this whenever an input is ready, and at least ten times a second. `now` must come from
    /// a clock that is never set.
    pub fn cycle(&mut self, io: &mut dyn Io, now: Millis) {
        while let Some(input) = io.receive() {
            match input {
                Input::Frame(frame) => {
                    let event = self.receive_frame(&frame, now);
                    self.answer_bus(event, io, now);
                }
                Input::Message { source, id, bytes } => {
                    let event = self.receive_message(source, id, bytes, now);
                    self.answer_bus(event, io, now);
                }
                Input::BusOff => self.receive_bus_off(now),
                Input::Packet(packet) => {
                    if let Some(request) = self.receive_packet(packet, now) {
                        self.answer_console(&request, io, now);
                    }
                }
                Input::GrexConnected => self.sources.grex.forget_line(),
                Input::Grex(bytes) => self.receive_grex(bytes, now),
                Input::Sensor(datagram) => {
                    if let Some(reading) = self.receive_reading(datagram, now) {
                        io.on_reading(&reading);
                    }
                }
            }
        }
        if self.run_failsafes(now) || self.outputs.is_thrust_due(now) {
            self.send_thrust(&mut |frame| io.transmit(frame), now);
        }
    }

    /// The critical path. Whatever the thrust does not depend on comes after it has been sent.
    fn answer_bus(&mut self, event: BusEvent, io: &mut dyn Io, now: Millis) {
        if event == BusEvent::Navigation {
            io.end_stage(Stage::Navigation);
            self.update_thrust(now);
            io.end_stage(Stage::Control);
            self.send_thrust(&mut |frame| io.transmit(frame), now);
            io.end_stage(Stage::Propulsion);
            self.update_chart();
            self.check_geofence();
        }
        self.send_acknowledgement(&mut |frame| io.transmit(frame), now);
        io.on_bus_event(event, self);
    }

    /// Guidance, control and allocation, from the latest estimate.
    pub(crate) fn update_thrust(&mut self, now: Millis) {
        match self.guide() {
            Demand::Thrust(thrust) => self.thrust = thrust,
            Demand::Steer(steering) => {
                let motion = self.estimate.update_motion(&self.navigation);
                let setpoint = steering.setpoint(&motion);
                let effort = self.controller.update(&self.config, &setpoint, &motion);
                self.thrust = allocation::allocate(effort);
            }
            Demand::Arrived(next) => self.fall_back(next, Cause::Done, now),
        }
    }

    /// The thrust goes out before the answer, which takes longer to make.
    fn answer_console(&mut self, request: &Request, io: &mut dyn Io, now: Millis) {
        let is_obeyed = self.take_order(&request.order, &mut || io.may_sail(), now);
        if is_obeyed || request.is_thrust_due {
            self.send_thrust(&mut |frame| io.transmit(frame), now);
        }
        io.answer(&self.status_packet(request.probe, now));
    }
}
