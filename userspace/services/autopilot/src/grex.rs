//! The TCP server for the guest computer. It serves one, and a new connection replaces the old.

use alloc::vec::Vec;
use core::net::{Ipv4Addr, SocketAddrV4};

use vehicle_daemon::{About, Result, Settings};
use vehicle_pilot::Pilot;
use vehicle_pilot::grex::GREETING;
use vehicle_sys::Errno;
use vehicle_sys::poll::Watch;
use vehicle_sys::stream::{Setting, Socket};
use vehicle_wire::{Buffer, Millis};

/// A guest that does not read gets no more than a few seconds of stale lines.
const SEND_BUFFER_BYTES: u32 = 2048;

pub struct Grex {
    /// `None` if no address is allowed.
    listener: Option<Socket>,
    allowed: Vec<Ipv4Addr>,
    guest: Option<Socket>,
    /// The last line, and how much of it has been sent.
    line: Buffer,
    sent: usize,
}

impl Grex {
    pub fn open(settings: &Settings) -> Result<Self> {
        let allowed = settings.addresses("grex_allow")?;
        let local = SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, settings.port("grex_port")?);
        let listener = (!allowed.is_empty()).then(|| Socket::bound(local)?.listen());
        let listener = listener.transpose().about(b"the GREX port")?;
        Ok(Self { listener, allowed, guest: None, line: Buffer::default(), sent: 0 })
    }

    pub fn watches(&self) -> [Watch; 2] {
        let watch = |socket: &Option<Socket>| {
            socket.as_ref().map_or(Watch::NONE, |it| Watch::read(it.fd()))
        };
        [watch(&self.listener), watch(&self.guest)]
    }

    pub fn serve(&mut self, pilot: &mut Pilot, [is_called, has_bytes]: [bool; 2], now: Millis) {
        if let Some(guest) = self.guest.as_ref().filter(|_| has_bytes) {
            let mut bytes = [0; 256];
            match guest.fd().read(&mut bytes) {
                Ok(count @ 1..) => pilot.grex_receive(&bytes[..count], now),
                Err(Errno::AGAIN) => {}
                Ok(0) | Err(_) => self.guest = None,
            }
        }
        if is_called
            && let Some(Ok(guest)) = self.listener.as_ref().map(Socket::accept)
            && guest.peer().is_ok_and(|peer| self.allowed.contains(peer.ip()))
        {
            let _ = guest
                .set(Setting::NoDelay, 1)
                .and(guest.set(Setting::SendBufferBytes, SEND_BUFFER_BYTES));
            let _ = guest.send(GREETING);
            (self.guest, self.sent) = (Some(guest), self.line.len());
            pilot.grex_connected();
        }
    }

    /// Passes the navigation on. While the last line is unfinished, new ones are left out.
    pub fn send(&mut self, pilot: &Pilot) {
        let Some(guest) = &self.guest else { return };
        if self.sent == self.line.len() {
            (self.line, self.sent) = (pilot.grex_line(), 0);
        }
        self.sent += guest.send(&self.line[self.sent..]).unwrap_or(0);
    }
}
