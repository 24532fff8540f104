//! The console's UDP socket.

use core::net::{Ipv4Addr, SocketAddrV4};

use vehicle_daemon::{About, Result, Settings, helm};
use vehicle_link::Mode;
use vehicle_pilot::Pilot;
use vehicle_sys::datagram::Udp;
use vehicle_sys::io::Fd;
use vehicle_sys::stream::{LOW_DELAY, Setting};
use vehicle_wire::{Buffer, Millis};

use crate::bus::Bus;

pub struct Console {
    socket: Udp,
    /// Held while the boat is under way, so that no update is installed.
    helm: Option<Fd>,
}

impl Console {
    pub fn open(settings: &Settings) -> Result<Self> {
        let socket = Udp::bound(SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, settings.port("port")?));
        let socket = socket.about(b"the console's port")?;
        // Answers then overtake a download in the radio's queue.
        socket.set(Setting::TypeOfService, LOW_DELAY).about(b"the console's port")?;
        Ok(Self { socket, helm: None })
    }

    pub fn fd(&self) -> &Fd {
        self.socket.fd()
    }

    pub fn serve(&mut self, pilot: &mut Pilot, bus: &mut Bus, now: Millis) {
        let mut packet = [0; Buffer::CAPACITY];
        let Ok((length, from)) = self.socket.receive(&mut packet) else { return };
        let mut may_sail = || {
            self.helm = self.helm.take().or_else(helm::take);
            self.helm.is_some()
        };
        let Some(exchange) = pilot.command(&packet[..length], &mut may_sail, now) else { return };
        if exchange.changes_thrust {
            bus.propel(pilot, now);
        }
        // The console asks again if this is lost.
        let _ = self.socket.send(&pilot.answer(&exchange, now), from);
    }

    pub fn tend(&mut self, pilot: &Pilot) {
        self.helm.take_if(|_| pilot.mode() == Mode::Idle);
    }
}
