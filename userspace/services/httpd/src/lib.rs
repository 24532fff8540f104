//! The status page's server. It shows the vehicle's health, and can change nothing.

#![cfg_attr(aboard, no_std)]

extern crate alloc;

mod client;
mod forecast;
mod request;
mod response;
mod status;

use alloc::vec::Vec;
use client::Client;
use core::net::{Ipv4Addr, SocketAddrV4};
use core::time::Duration;
use status::Status;
use vehicle_daemon::{About, Result, Settings};
use vehicle_sys::poll::{self, Watch};
use vehicle_sys::stream::Socket;
use vehicle_sys::{Errno, time, user};

/// The user and group that the server becomes, which own nothing.
const WEB: u32 = 80;

/// Whole seconds on the monotonic clock. A deadline has passed once this is above it.
fn now_s() -> u32 {
    time::monotonic().as_secs() as u32
}

/// Takes the program's arguments, and gives its exit status.
pub fn run(args: &[&[u8]]) -> u8 {
    vehicle_daemon::run("httpd", args, serve)
}

fn serve(settings: &Settings) -> Result<()> {
    let timeout_s = settings.or("timeout", 10, Settings::number)?;
    let period_s = settings.or("sample_period", 30, Settings::number)?.max(1);
    let max_clients = settings.number("max_clients")? as usize;
    let mut status = Status::new(settings.optional("root").unwrap_or_default(), period_s);
    let listener = listen(settings)?;
    give_up_root()?;
    let mut clients = Vec::<Client>::new();
    loop {
        status.sample_log();
        let mut watches = alloc::vec![Watch::read(listener.fd())];
        clients.iter().for_each(|client| watches.push(client.watch()));
        let wait_s = if clients.is_empty() { period_s } else { 1 };
        poll::wait(&mut watches, Duration::from_secs(wait_s.into())).about(b"poll")?;
        clients.retain_mut(|client| client.advance(&status));
        if let Ok(socket) = listener.accept() {
            // The newcomer is known to be alive, so the client nearest its deadline makes way.
            if clients.len() >= max_clients
                && let Some(index) = (0..clients.len()).min_by_key(|&at| clients[at].deadline_s)
            {
                clients.remove(index);
            }
            clients.push(Client::new(socket, timeout_s));
        }
    }
}

fn listen(settings: &Settings) -> Result<Socket> {
    let address = settings.or("listen", Ipv4Addr::UNSPECIFIED, Settings::address)?;
    let local = SocketAddrV4::new(address, settings.port("port")?);
    Socket::bound(local).and_then(Socket::listen).about(b"listening")
}

fn give_up_root() -> Result<()> {
    if user::id() != user::ROOT {
        return Ok(());
    }
    match user::switch_to(WEB, WEB) {
        // A kernel built without users has nobody else to become.
        Err(Errno::NOSYS) => Ok(()),
        outcome => outcome.about(b"giving up root"),
    }
}
