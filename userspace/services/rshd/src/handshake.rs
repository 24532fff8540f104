//! Reading a client's request, and connecting back to it for standard error.

use crate::request::{self, Refusal};
use crate::{Rules, now_s};
use alloc::vec::Vec;
use core::net::SocketAddrV4;
use core::ops::Range;
use vehicle_sys::Errno;
use vehicle_sys::poll::Watch;
use vehicle_sys::stream::Socket;

/// Only root can use these ports, which is all the proof of identity that the protocol has.
pub const PRIVILEGED_PORTS: Range<u16> = 512..1024;

const NO_WAY_BACK: Refusal = "cannot connect back for standard error";

/// A command that may now run, and the start of its input.
pub struct Ready {
    pub command: Vec<u8>,
    pub input: Vec<u8>,
}

pub struct Handshake {
    received: Vec<u8>,
    /// The connection back, from when it has been started.
    pub errors: Option<Socket>,
    connecting: bool,
    deadline_s: u32,
}

impl Handshake {
    pub fn new(rules: &Rules) -> Self {
        let deadline_s = now_s().saturating_add(rules.timeout_s);
        Self { received: Vec::new(), errors: None, connecting: false, deadline_s }
    }

    pub fn watch(&self, main: &Socket) -> Watch {
        match &self.errors {
            Some(errors) if self.connecting => Watch::new(errors.fd(), false, true),
            _ => Watch::read(main.fd()),
        }
    }

    pub fn advance(&mut self, main: &Socket, rules: &Rules) -> Result<Option<Ready>, Refusal> {
        if now_s() > self.deadline_s {
            return Err("the request took too long");
        }
        if !self.connecting {
            let mut buffer = [0; 1024];
            match main.fd().read(&mut buffer) {
                Err(Errno::AGAIN) => {}
                Ok(0) | Err(_) => return Err("the request is incomplete"),
                Ok(count) => self.received.extend_from_slice(&buffer[..count]),
            }
        }
        let request = request::parse(&self.received)?;
        if let (Some(port @ 1..), None) = (request.error_port, &self.errors) {
            if !rules.accepts_port(port) {
                return Err("the port for standard error is not in 512-1023");
            }
            self.errors = Some(connect_back(main, port, rules).map_err(|_| NO_WAY_BACK)?);
        }
        if let Some(errors) = &self.errors {
            errors.error().map_err(|_| NO_WAY_BACK)?;
            self.connecting = errors.peer().is_err();
        }
        let command = request.command.filter(|_| !self.connecting);
        Ok(command.map(|command| Ready { command: command.into(), input: request.input.into() }))
    }
}

/// Connects to the client's own address, from the address at which it reached the vehicle.
fn connect_back(main: &Socket, port: u16, rules: &Rules) -> vehicle_sys::Result<Socket> {
    let (local, peer) = (*main.local()?.ip(), SocketAddrV4::new(*main.peer()?.ip(), port));
    let sources = if rules.privileged_ports { PRIVILEGED_PORTS } else { 0..1 };
    for source in sources.rev() {
        match Socket::bound(SocketAddrV4::new(local, source)).and_then(|it| it.connect(peer)) {
            Err(Errno::ADDRINUSE | Errno::ADDRNOTAVAIL) => {}
            outcome => return outcome,
        }
    }
    Err(Errno::ADDRINUSE)
}
