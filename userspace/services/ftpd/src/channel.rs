//! Data connections, and the commands that prepare them.

use crate::client::Client;
use crate::config::Config;
use crate::reply::{BAD_ARGUMENT, Reply, Result};
use alloc::vec::Vec;
use core::net::{Ipv4Addr, SocketAddrV4};
use vehicle_sys::poll::Watch;
use vehicle_sys::stream::{Setting, Socket};
use vehicle_sys::{Errno, bytes};

pub const NO_CONNECTION: &str = "425 Cannot open the data connection";
pub const NOT_PREPARED: &str = "425 Send EPSV, PASV or PORT first";
pub const ONLY_IPV4: &str = "522 Use IPv4 (1)";
const THROUGHPUT: u32 = 0x08;
/// The kernel doubles this. More would only queue before the radio, ahead of other traffic.
const SEND_BUFFER_BYTES: u32 = 8 * 1024;
const FIRST_UNPRIVILEGED_PORT: u16 = 1024;

pub struct Channel {
    pub socket: Socket,
    stage: Stage,
}

#[derive(Clone, Copy)]
enum Stage {
    Listening,
    /// PORT has named this address, which is not called until there is something to transfer.
    Aimed(SocketAddrV4),
    Connecting,
    Open,
}

pub fn tune(socket: &Socket, type_of_service: u32) -> vehicle_sys::Result<()> {
    socket.set(Setting::TypeOfService, type_of_service)?;
    socket.set(Setting::SendBufferBytes, SEND_BUFFER_BYTES)
}

/// Sends what fits from the front of `bytes`, and tells whether any did.
pub fn send_some(socket: &Socket, bytes: &mut Vec<u8>) -> vehicle_sys::Result<bool> {
    if bytes.is_empty() {
        return Ok(false);
    }
    match socket.send(bytes) {
        Ok(count) => *bytes = bytes.get(count..).unwrap_or_default().into(),
        Err(Errno::AGAIN) => return Ok(false),
        Err(errno) => return Err(errno),
    }
    Ok(true)
}

fn data_socket(address: Ipv4Addr, port: u16) -> vehicle_sys::Result<Socket> {
    let socket = Socket::bound(SocketAddrV4::new(address, port))?;
    tune(&socket, THROUGHPUT).map(|()| socket)
}

/// Answers PASV or EPSV.
pub fn listen(config: &Config, client: &mut Client, extended: bool) -> Result {
    // Each transfer has a listener of its own, so whatever called an earlier one is reset with it.
    client.channel = None;
    let port = match config.passive_port {
        0 => 0,
        first => first + client.slot.unwrap_or_default(),
    };
    let socket = data_socket(client.local, port).and_then(Socket::listen).or(Err(NO_CONNECTION))?;
    let port = socket.local()?.port();
    client.channel = Some(Channel { socket, stage: Stage::Listening });
    if extended {
        return Ok(Reply::with_number(
            "229 Entering Extended Passive Mode (|||",
            port.into(),
            "|)",
        ));
    }
    let ([a, b, c, d], [high, low]) = (client.local.octets(), port.to_be_bytes());
    Ok(Reply::from(bytes!("227 Entering Passive Mode ({a},{b},{c},{d},{high},{low})")))
}

/// Answers PORT or EPRT. Any other target would let a client speak to others in the vehicle's name.
pub fn aim(client: &mut Client, target: Option<SocketAddrV4>) -> Result {
    client.channel = None;
    let target = target.ok_or(BAD_ARGUMENT)?;
    if *target.ip() != client.peer || target.port() < FIRST_UNPRIVILEGED_PORT {
        return Err("504 Only your own address, and a port from 1024".into());
    }
    let socket = data_socket(client.local, 0).or(Err(NO_CONNECTION))?;
    client.channel = Some(Channel { socket, stage: Stage::Aimed(target) });
    Ok("200 OK".into())
}

impl Channel {
    /// Calls the client, if it asked for that.
    pub fn start(self) -> Result<Self> {
        let Stage::Aimed(target) = self.stage else {
            return Ok(self);
        };
        let socket = self.socket.connect(target).or(Err(NO_CONNECTION))?;
        Ok(Self { socket, stage: Stage::Connecting })
    }

    pub fn is_open(&self) -> bool {
        matches!(self.stage, Stage::Open)
    }

    pub fn watch(&self, receiving: bool) -> Watch {
        let read = if self.is_open() { receiving } else { matches!(self.stage, Stage::Listening) };
        Watch::new(self.socket.fd(), read, !read)
    }

    /// Goes on with opening once the socket is ready. A caller other than `peer` is hung up on.
    pub fn open(&mut self, peer: Ipv4Addr) -> vehicle_sys::Result<()> {
        if let Stage::Listening = self.stage {
            match self.socket.accept() {
                Ok(caller) if caller.peer().is_ok_and(|from| *from.ip() == peer) => {
                    tune(&caller, THROUGHPUT)?;
                    self.socket = caller;
                }
                Ok(_) | Err(Errno::AGAIN) => return Ok(()),
                Err(errno) => return Err(errno),
            }
        } else {
            self.socket.error()?;
        }
        self.stage = Stage::Open;
        Ok(())
    }
}
