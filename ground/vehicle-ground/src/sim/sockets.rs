//! The simulated boat's sockets: the console's over UDP, and the GREX computer's over TCP.

use std::io::{ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream, UdpSocket};
use std::time::Duration;

use vehicle_model::ClosedLoop;
use vehicle_pilot::Input;
use vehicle_pilot::grex::GREETING;
use vehicle_support::{Context, Result};

use crate::udp;

pub struct Sockets {
    console: UdpSocket,
    listener: TcpListener,
    guest: Option<TcpStream>,
}

impl Sockets {
    pub fn open(console: SocketAddr, grex: SocketAddr) -> Result<Self> {
        let listener = TcpListener::bind(grex)
            .and_then(|socket| socket.set_nonblocking(true).map(|()| socket));
        let listener = listener.context(format_args!("cannot listen on TCP {grex}"))?;
        Ok(Self { console: udp::bind(console)?, listener, guest: None })
    }

    pub fn console_address(&self) -> Result<SocketAddr> {
        self.console.local_addr().context("cannot name a socket")
    }

    pub fn addresses(&self) -> Result<String> {
        let both = self
            .console
            .local_addr()
            .and_then(|console| Ok((console, self.listener.local_addr()?)));
        both.map(|(console, grex)| format!("console={console} grex={grex}"))
            .context("cannot name a socket")
    }

    /// Serves what has come, after waiting at most this long for a console's packet.
    pub fn serve(&mut self, closed_loop: &mut ClosedLoop, wait: Duration) -> Result<()> {
        let mut room = [0; _];
        let received = udp::receive(&self.console, &mut room, wait)?;
        // The guest goes first, since an order to follow it needs its heading to be there.
        self.receive_from_grex(closed_loop);
        if let Some((packet, console)) = received
            && let Some(answer) = closed_loop.exchange(packet)
        {
            // The console asks again if this is lost.
            let _ = self.console.send_to(&answer, console);
        }
        Ok(())
    }

    fn receive_from_grex(&mut self, closed_loop: &mut ClosedLoop) {
        // A guest that has restarted must not be locked out by its own old connection.
        if let Ok((guest, _)) = self.listener.accept() {
            self.guest = guest
                .set_nonblocking(true)
                .and_then(|()| guest.set_nodelay(true))
                .ok()
                .map(|()| guest);
            closed_loop.feed(Input::GrexConnected);
            self.send_to_grex(GREETING);
        }
        let mut bytes = [0; 4096];
        match self.guest.as_mut().map(|guest| guest.read(&mut bytes)) {
            Some(Ok(length @ 1..)) => closed_loop.feed(Input::Grex(&bytes[..length])),
            Some(Err(cause)) if cause.kind() == ErrorKind::WouldBlock => {}
            _ => self.guest = None,
        }
    }

    /// A guest that does not keep up is dropped, since the boat never waits.
    pub fn send_to_grex(&mut self, line: &[u8]) {
        self.guest.take_if(|guest| guest.write_all(line).is_err());
    }
}
