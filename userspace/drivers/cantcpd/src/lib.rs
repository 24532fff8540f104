//! Serves the CAN bus over TCP, in socketcand's raw mode.

#![cfg_attr(aboard, no_std)]

extern crate alloc;

mod client;
mod protocol;

use alloc::vec::Vec;
use core::net::{Ipv4Addr, SocketAddrV4};
use core::time::Duration;

use client::Client;
use vehicle_daemon::{About, Result, Settings};
use vehicle_sys::poll;
use vehicle_sys::stream::Socket;

/// Clients are served by the clock, so the sender of a frame never pays for this program's waking.
const TICK: Duration = Duration::from_millis(20);

/// Takes the program's arguments, and gives its exit status.
pub fn run(args: &[&[u8]]) -> u8 {
    vehicle_daemon::run("cantcpd", args, serve)
}

fn serve(settings: &Settings) -> Result<()> {
    let (allowed, senders) = (settings.addresses("allow")?, settings.addresses("send")?);
    let max_clients = settings.number("max_clients")? as usize;
    let local = SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, settings.port("port")?);
    let listener = Socket::bound(local).and_then(Socket::listen).about(b"listening")?;
    let mut clients = Vec::<Client>::new();
    loop {
        let wait = if clients.is_empty() { Duration::MAX } else { TICK };
        if poll::readable(listener.fd(), wait).about(b"poll")?
            && let Ok(socket) = listener.accept()
            && let Ok(peer) = socket.peer()
        {
            if !allowed.contains(peer.ip()) {
                let _ = socket.send(b"< error this address may not connect >");
            } else if clients.len() >= max_clients {
                let _ = socket.send(b"< error too many clients >");
            } else {
                clients.push(Client::new(socket, senders.contains(peer.ip())));
            }
        }
        clients.retain_mut(|client| client.advance().is_some());
    }
}
