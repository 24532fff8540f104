//! The cycle: the one place that puts the steps in order.

use vehicle_wire::Millis;

use crate::guidance::Command;
use crate::sources::console::Request;
use crate::sources::count;
use crate::{BusEvent, Input, Io, Pilot, Stage, allocation};

impl Pilot {
    /// Takes every input that `io` has, answers each, and then runs the failsafes.
    ///
    /// Call this whenever an input is ready, and at least ten times a second. `now` must come from
    /// a clock that is never set. Call [`Self::plan_route`] after it.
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
                Input::Observation(observation) => {
                    if self.observe(observation, now) {
                        self.answer_bus(BusEvent::Navigation, io, now);
                    } else {
                        count(&mut self.dropped.readings);
                    }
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
        if self.tick(&mut || io.may_sail(), now) {
            self.send_thrust(&mut |frame| io.transmit(frame), now);
        }
    }

    /// The critical path. Whatever the thrust does not depend on comes after it has been sent.
    fn answer_bus(&mut self, event: BusEvent, io: &mut dyn Io, now: Millis) {
        let is_navigation = event == BusEvent::Navigation;
        if is_navigation {
            io.end_stage(Stage::Navigation);
            self.update_thrust();
            io.end_stage(Stage::Control);
            self.send_thrust(&mut |frame| io.transmit(frame), now);
            io.end_stage(Stage::Propulsion);
        }
        self.send_acknowledgement(&mut |frame| io.transmit(frame), now);
        io.on_bus_event(event, self);
        if is_navigation {
            self.finish_step();
        }
    }

    /// Control and allocation, from the new heading and guidance's last command.
    pub(crate) fn update_thrust(&mut self) {
        if self.guidance.command.is_none() {
            self.guide(0.0);
        }
        self.thrust = match &self.guidance.command {
            Some(Command::Steer(setpoint)) => {
                let feedback = self.feedback();
                allocation::allocate(self.controller.update(
                    &self.config,
                    &self.options,
                    setpoint,
                    &feedback,
                ))
            }
            Some(Command::Thrust(thrust)) => *thrust,
            None => allocation::NO_THRUST,
        };
    }

    /// The rest of the estimate, the monitors, and guidance for the next sample.
    #[inline(never)]
    pub(crate) fn finish_step(&mut self) {
        if let Some(seconds) = self.finish_estimate() {
            self.controller.adapt(self.estimate.motion.yaw_rate, seconds);
            self.check_geofence();
            self.guide(seconds);
            self.watch_motion(seconds);
        }
    }

    /// What goes by the clock and not by an input. Tells whether the thrust must be sent.
    #[inline(never)]
    pub(crate) fn tick(&mut self, may_sail: &mut dyn FnMut() -> bool, now: Millis) -> bool {
        let is_reckoning = self.reckon(now);
        if is_reckoning {
            self.update_thrust();
            self.finish_step();
        }
        let has_fallen_back = self.run_failsafes(now);
        self.resume_failsafe(may_sail, now);
        is_reckoning || has_fallen_back || self.outputs.is_thrust_due(now)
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
