//! The CAN sockets, and the interface's recovery.

use core::time::Duration;

use vehicle_bus::messages::{NAVIGATION_ID, SYSSTAT_ID};
use vehicle_bus::{Frame, Id, node};
use vehicle_daemon::{About, Result, Settings};
use vehicle_pilot::{Heard, Pilot};
use vehicle_sys::Errno;
use vehicle_sys::can::{self, Filter, dsor};
use vehicle_sys::interface::{Interface, Number, UP};
use vehicle_sys::io::Fd;
use vehicle_wire::Millis;

/// How long the bus gets to calm down before the controller joins it again.
const BUS_OFF_PAUSE_MS: Millis = 1000;
/// Restarts for a full queue are at least this far apart.
const FLUSH_PERIOD_MS: Millis = 200;

/// More than the pilot reads of any message.
const MESSAGE_BYTES: usize = 32;

pub struct Bus {
    socket: can::Socket,
    /// Without these the pilot puts messages together itself.
    navigation: Option<dsor::Socket>,
    sysstat: Option<dsor::Socket>,
    interface: Interface,
    /// When the interface is to be restarted, and when it last was.
    restart: Option<Millis>,
    restarted: Millis,
}

impl Bus {
    pub fn open(settings: &Settings) -> Result<Self> {
        let name = settings.text("interface")?;
        let interface = Interface::by_name(name).about(name)?;
        let uses_kernel = settings.boolean("kernel_dsor")?;
        let open = |source, id| match uses_kernel {
            true => dsor::Socket::open(&interface, node::COMPUTER, source, id).about(name),
            false => Ok(None),
        };
        let sysstat = open(dsor::ANY_NODE, SYSSTAT_ID)?;
        let navigation = open(node::NAVIGATION, NAVIGATION_ID)?;
        let mut mask = Id::DESTINATION_BITS;
        if let Some(navigation) = &navigation {
            navigation.acknowledge_late().about(name)?;
            mask |= Id::KIND_BITS;
        }
        let filter = Filter::new(u32::from(node::COMPUTER) << Id::DESTINATION_SHIFT, mask, true);
        let socket = can::Socket::open(Some(&interface), &[filter]).about(name)?;
        socket.hear_bus_off().and_then(|()| socket.fd().set_blocking(false)).about(name)?;
        Ok(Self { socket, navigation, sysstat, interface, restart: None, restarted: 0 })
    }

    /// What navigation comes from.
    pub fn fd(&self) -> &Fd {
        self.navigation.as_ref().map_or(self.socket.fd(), dsor::Socket::fd)
    }

    /// When the last navigation frame reached the kernel, by the calendar's clock.
    pub fn last_arrival(&self) -> Option<Duration> {
        can::last_arrival(self.fd()).ok()
    }

    pub fn receive(&mut self, pilot: &mut Pilot, now: Millis) -> Heard {
        if self.navigation.is_none() {
            return self.receive_frame(pilot, now).unwrap_or(Heard::Nothing);
        }
        let mut bytes = [0; MESSAGE_BYTES];
        // The socket for frames gets the same errors.
        self.fd().read(&mut bytes).map_or(Heard::Nothing, |length| {
            pilot.hear_message(node::NAVIGATION, NAVIGATION_ID, &bytes[..length], now)
        })
    }

    /// Where navigation has a socket of its own, takes the rest. That can wait for a turn of the
    /// loop, so it is not among what the loop waits for.
    pub fn receive_other(&mut self, pilot: &mut Pilot, now: Millis) -> Option<Heard> {
        let mut bytes = [0; MESSAGE_BYTES];
        match self.sysstat.as_ref()?.receive(&mut bytes) {
            Ok((length, from)) => {
                Some(pilot.hear_message(from.node, SYSSTAT_ID, &bytes[..length], now))
            }
            Err(_) => self.receive_frame(pilot, now),
        }
    }

    fn receive_frame(&mut self, pilot: &mut Pilot, now: Millis) -> Option<Heard> {
        match self.socket.read() {
            Ok(frame) if !frame.is_error() => {
                let (length, bytes) = frame.length_and_bytes();
                return Some(
                    pilot.hear(&Frame { id: Id::from_bits(frame.id()), length, bytes }, now),
                );
            }
            Err(Errno::AGAIN) => {}
            // Taking the interface down is itself reported as an error.
            Err(Errno::NETDOWN) if self.is_up() => {}
            Ok(_) | Err(_) => {
                pilot.lose_bus(now);
                self.restart = Some(now + BUS_OFF_PAUSE_MS);
            }
        }
        None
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
        match &self.navigation {
            Some(navigation) => navigation.acknowledge(),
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
