//! The TCP server for the guest computer. It serves one, and a new connection replaces the old.

use alloc::vec::Vec;
use core::mem::take;
use core::net::{Ipv4Addr, SocketAddrV4};

use vehicle_daemon::{About, Result, Settings};
use vehicle_pilot::grex::GREETING;
use vehicle_pilot::{Input, Pilot};
use vehicle_sys::Errno;
use vehicle_sys::poll::Watch;
use vehicle_sys::stream::{Setting, Socket};
use vehicle_wire::Buffer;

/// A guest that does not read gets no more than a few seconds of stale lines.
const SEND_BUFFER_BYTES: u32 = 2048;

pub struct Grex {
    /// `None` if no address is allowed.
    listener: Option<Socket>,
    allowed: Vec<Ipv4Addr>,
    guest: Option<Socket>,
    /// Whether the listener is readable, and whether the connection is.
    pub has_caller: bool,
    pub is_readable: bool,
    received: [u8; 256],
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
        Ok(Self {
            listener,
            allowed,
            guest: None,
            has_caller: false,
            is_readable: false,
            received: [0; _],
            line: Buffer::default(),
            sent: 0,
        })
    }

    pub fn watches(&self) -> [Watch; 2] {
        let watch = |socket: &Option<Socket>| {
            socket.as_ref().map_or(Watch::NONE, |socket| Watch::read(socket.fd()))
        };
        [watch(&self.listener), watch(&self.guest)]
    }

    pub fn receive(&mut self) -> Option<Input<'_>> {
        if take(&mut self.is_readable)
            && let Some(guest) = &self.guest
        {
            match guest.fd().read(&mut self.received) {
                Ok(count @ 1..) => return Some(Input::Grex(&self.received[..count])),
                Err(Errno::AGAIN) => {}
                Ok(0) | Err(_) => self.guest = None,
            }
        }
        if take(&mut self.has_caller)
            && let Some(Ok(guest)) = self.listener.as_ref().map(Socket::accept)
            && guest.peer().is_ok_and(|peer| self.allowed.contains(peer.ip()))
        {
            let _ = guest
                .set(Setting::NoDelay, 1)
                .and(guest.set(Setting::SendBufferBytes, SEND_BUFFER_BYTES));
            let _ = guest.send(GREETING);
            self.guest = Some(guest);
            self.sent = self.line.len();
            return Some(Input::GrexConnected);
        }
        None
    }

    /// Passes the navigation on. While the last line is unfinished, new ones are left out.
    pub fn send(&mut self, pilot: &Pilot) {
        let Some(guest) = &self.guest else { return };
        if self.sent == self.line.len() {
            self.line = pilot.grex_line();
            self.sent = 0;
        }
        self.sent += guest.send(&self.line[self.sent..]).unwrap_or(0);
    }
}
