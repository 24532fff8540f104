//! The CAN sockets, and the interface's recovery.

use core::time::Duration;

use vehicle_bus::{Frame, Id, node};
use vehicle_daemon::{About, Result, Settings};
use vehicle_pilot::{Heard, Pilot};
use vehicle_sys::Errno;
use vehicle_sys::can::{self, Filter, dsor};
use vehicle_sys::interface::{Interface, Number, UP};
use vehicle_sys::poll::Watch;
use vehicle_wire::Millis;

/// How long the bus gets to calm down before the controller joins it again.
const BUS_OFF_PAUSE_MS: Millis = 1000;
/// Restarts for a full queue are at least this far apart.
const FLUSH_PERIOD_MS: Millis = 200;

/// More than the pilot reads of any message.
const MESSAGE_BYTES: usize = 32;

pub struct Bus {
    socket: can::Socket,
    /// Without this the pilot puts messages together itself.
    messages: Option<dsor::Socket>,
    interface: Interface,
    /// When the interface is to be restarted, and when it last was.
    restart: Option<Millis>,
    restarted: Millis,
}

impl Bus {
    pub fn open(settings: &Settings) -> Result<Self> {
        let name = settings.text("interface")?;
        let interface = Interface::by_name(name).about(name)?;
        let messages = match settings.boolean("kernel_dsor")? {
            true => dsor::Socket::open(&interface, node::COMPUTER).about(name)?,
            false => None,
        };
        let mut mask = Id::DESTINATION_BITS;
        if let Some(messages) = &messages {
            messages.acknowledge_late().about(name)?;
            mask |= Id::KIND_BITS;
        }
        let filter = Filter::new(u32::from(node::COMPUTER) << Id::DESTINATION_SHIFT, mask, true);
        let socket = can::Socket::open(Some(&interface), &[filter]).about(name)?;
        socket.hear_bus_off().and_then(|()| socket.fd().set_blocking(false)).about(name)?;
        Ok(Self { socket, messages, interface, restart: None, restarted: 0 })
    }

    /// For messages, then for frames.
    pub fn watches(&self) -> [Watch; 2] {
        let messages = self.messages.as_ref().map_or(Watch::NONE, |it| Watch::read(it.fd()));
        [messages, Watch::read(self.socket.fd())]
    }

    /// When the last message's last frame reached the kernel, by the calendar's clock.
    pub fn last_arrival(&self) -> Option<Duration> {
        can::last_arrival(self.messages.as_ref().map_or(self.socket.fd(), dsor::Socket::fd)).ok()
    }

    /// Takes a message if one `is_ready`, and otherwise a frame.
    pub fn receive(&mut self, pilot: &mut Pilot, [is_ready, _]: [bool; 2], now: Millis) -> Heard {
        if is_ready && let Some(messages) = &self.messages {
            let mut bytes = [0; MESSAGE_BYTES];
            // The other socket gets the same errors.
            return messages.receive(&mut bytes).map_or(Heard::Nothing, |(length, from)| {
                pilot.hear_message(from.node, from.id, &bytes[..length], now)
            });
        }
        match self.socket.read() {
            Ok(frame) if !frame.is_error() => {
                let (length, bytes) = frame.length_and_bytes();
                return pilot.hear(&Frame { id: Id::from_bits(frame.id()), length, bytes }, now);
            }
            Err(Errno::AGAIN) => {}
            // Taking the interface down is itself reported as an error.
            Err(Errno::NETDOWN) if self.is_up() => {}
            Ok(_) | Err(_) => {
                pilot.lose_bus(now);
                self.restart = Some(now + BUS_OFF_PAUSE_MS);
            }
        }
        Heard::Nothing
    }

    fn is_up(&self) -> bool {
        self.interface.number(Number::Flags).is_ok_and(|flags| flags & UP != 0)
    }

    fn transmit(&mut self, frame: &Frame) -> bool {
        let sent = self
            .socket
            .send(&can::Frame::extended(frame.id.to_bits(), frame.length, frame.bytes))
            .is_ok();
        if !sent {
            // Old thrust that waits in a full queue would go out later. A restart empties it.
            self.restart.get_or_insert(self.restarted + FLUSH_PERIOD_MS);
        }
        sent
    }

    pub fn propel(&mut self, pilot: &mut Pilot, now: Millis) {
        pilot.propel(&mut |frame| self.transmit(frame), now);
    }

    pub fn acknowledge(&mut self, pilot: &mut Pilot, now: Millis) {
        match &self.messages {
            Some(messages) => messages.acknowledge(),
            None => pilot.acknowledge(&mut |frame| self.transmit(frame), now),
        }
    }

    pub fn tend(&mut self, now: Millis) {
        if self.restart.take_if(|due| now >= *due).is_some() {
            self.restarted = now;
            // If this fails so will the next frame, which asks for another try.
            let flags = self.interface.number(Number::Flags).unwrap_or(0);
            let _ = self.interface.set_number(Number::Flags, flags & !UP);
            let _ = self.interface.set_number(Number::Flags, flags | UP);
        }
    }
}
