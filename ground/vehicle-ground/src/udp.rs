//! Datagram sockets, set up as the boat's own.

use std::io::ErrorKind::{
    ConnectionRefused, HostUnreachable, Interrupted, NetworkUnreachable, TimedOut, WouldBlock,
};
use std::net::{SocketAddr, UdpSocket};
use std::time::Duration;

use vehicle_support::{Context, Result};

/// The radio's queue lets packets with this mark overtake a file transfer.
const IPTOS_LOWDELAY: u8 = 0x10;
/// More than any packet of ours, so that one that has been cut is too long to pass for one.
pub type Room = [u8; 1024];

pub fn bind(address: SocketAddr) -> Result<UdpSocket> {
    let socket =
        UdpSocket::bind(address).context(format_args!("cannot listen on UDP {address}"))?;
    if address.is_ipv4() {
        rustix::net::sockopt::set_ip_tos(&socket, IPTOS_LOWDELAY)
            .context("cannot ask for low delay")?;
    }
    Ok(socket)
}

/// Waits at most this long for a packet. A peer that is out of reach is only silent.
pub fn receive<'a>(
    socket: &UdpSocket,
    room: &'a mut Room,
    wait: Duration,
) -> Result<Option<(&'a [u8], SocketAddr)>> {
    let received = socket
        .set_nonblocking(wait.is_zero())
        .and_then(|()| socket.set_read_timeout(Some(wait).filter(|it| !it.is_zero())))
        .and_then(|()| socket.recv_from(room));
    match received {
        Ok((length, peer)) => Ok(Some((&room[..length], peer))),
        Err(cause) => match cause.kind() {
            WouldBlock | TimedOut | Interrupted | ConnectionRefused | HostUnreachable
            | NetworkUnreachable => Ok(None),
            _ => Err(cause).context("cannot receive a packet"),
        },
    }
}
