//! The remote shell server, for stock `rsh` clients.
//!
//! A connection begins as a [`handshake::Handshake`], becomes a [`session::Session`] while its
//! command runs, and ends among the [`leaving::Leaving`]. Nothing blocks, so each turn of the loop
//! simply lets every connection do what it can.

#![cfg_attr(aboard, no_std)]

extern crate alloc;

mod clients;
mod command;
mod handshake;
mod leaving;
mod relay;
mod request;
mod session;

use alloc::vec::Vec;
use clients::Clients;
use core::net::{Ipv4Addr, SocketAddrV4};
use core::time::Duration;
use vehicle_daemon::{About, Result, Settings};
use vehicle_sys::poll::{self, Watch};
use vehicle_sys::signal::{self, Set, Signal};
use vehicle_sys::stream::Socket;
use vehicle_sys::{process, time};

const LONGEST_WAIT_MS: u32 = 1000;

/// Who may connect, and for how long they may keep the server waiting.
struct Rules {
    allow: Vec<Ipv4Addr>,
    max_clients: usize,
    privileged_ports: bool,
    timeout_s: u32,
}

impl Rules {
    fn read(settings: &Settings) -> Result<Self> {
        Ok(Self {
            allow: settings.addresses("allow")?,
            max_clients: settings.number("max_clients")? as usize,
            privileged_ports: settings.or("privileged_ports", true, Settings::boolean)?,
            timeout_s: settings.or("timeout", 30, Settings::number)?,
        })
    }

    fn accepts_port(&self, port: u16) -> bool {
        !self.privileged_ports || handshake::PRIVILEGED_PORTS.contains(&port)
    }
}

/// Whole seconds on the monotonic clock. A deadline has passed once this is above it.
fn now_s() -> u32 {
    time::monotonic().as_secs() as u32
}

/// Takes the program's arguments, and gives its exit status.
pub fn run(args: &[&[u8]]) -> u8 {
    vehicle_daemon::run("rshd", args, serve)
}

fn serve(settings: &Settings) -> Result<()> {
    let mut clients = Clients::new(Rules::read(settings)?);
    let address = settings.or("listen", Ipv4Addr::UNSPECIFIED, Settings::address)?;
    let local = SocketAddrV4::new(address, settings.port("port")?);
    let listener = Socket::bound(local).and_then(Socket::listen).about(b"listening")?;
    // A command that closes its input must not end the server.
    signal::block(Set::of(Signal::PIPE));
    let mut wait_ms = LONGEST_WAIT_MS;
    loop {
        let mut watches = alloc::vec![Watch::read(listener.fd())];
        clients.watch(&mut watches);
        poll::wait(&mut watches, Duration::from_millis(wait_ms.into())).about(b"poll")?;
        // A small kernel has no `signalfd` to announce an exit, but a shell exits just after its
        // pipes close. So the loop looks again soon after any event, and then ever less often.
        let had_event = watches.iter().any(|watch| watch.is_readable());
        wait_ms = if had_event { 4 } else { LONGEST_WAIT_MS.min(2 * wait_ms) };
        while let Some(pid) = process::collect_any() {
            clients.note_exit(pid);
        }
        clients.advance();
        if let Ok(socket) = listener.accept() {
            clients.admit(socket);
        }
    }
}
