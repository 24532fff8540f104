//! Lets stock FTP clients through QEMU's port forwarding.
//!
//! In passive mode a server names its own address and port, which mean nothing on the host. This
//! rewrites those replies, as a router that translates addresses does.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;

/// Relays a new loopback port, which it gives, to the control port `server`. `translate` gives
/// the loopback port that leads to each of the server's data ports.
pub fn start(
    server: u16,
    translate: impl Fn(u16) -> Option<u16> + Send + Sync + 'static,
) -> io::Result<u16> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let (port, translate) = (listener.local_addr()?.port(), Arc::new(translate));
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let translate = Arc::clone(&translate);
            thread::spawn(move || {
                // A relay that fails shows as a closed connection.
                let _ = relay(&client, server, &*translate);
                client.shutdown(Shutdown::Both)
            });
        }
    });
    Ok(port)
}

fn relay(
    mut client: &TcpStream,
    server: u16,
    translate: &dyn Fn(u16) -> Option<u16>,
) -> io::Result<()> {
    let server = TcpStream::connect((Ipv4Addr::LOCALHOST, server))?;
    let (mut commands, mut to_server) = (client.try_clone()?, server.try_clone()?);
    client.set_nodelay(true).and(server.set_nodelay(true))?;
    // Clients send part of ABOR as urgent data.
    rustix::net::sockopt::set_socket_oobinline(client, true)?;
    thread::spawn(move || {
        let _ = io::copy(&mut commands, &mut to_server);
        to_server.shutdown(Shutdown::Write)
    });
    let (mut replies, mut line) = (BufReader::new(server), Vec::new());
    while replies.read_until(b'\n', &mut line)? > 0 {
        let rewritten = str::from_utf8(&line).ok().and_then(|line| rewrite(line, translate));
        client.write_all(rewritten.as_ref().map_or(&line, |it| it.as_bytes()))?;
        line.clear();
    }
    Ok(())
}

fn rewrite(line: &str, translate: &dyn Fn(u16) -> Option<u16>) -> Option<String> {
    let (before, rest) = line.split_once('(')?;
    let (inside, after) = rest.split_once(')')?;
    let inside = if line.starts_with("229 ") {
        format!("|||{}|", translate(inside.trim_matches('|').parse().ok()?)?)
    } else if line.starts_with("227 ") {
        let mut numbers = inside.rsplit(',').map(str::parse);
        let port = u16::from_le_bytes([numbers.next()?.ok()?, numbers.next()?.ok()?]);
        let [high, low] = translate(port)?.to_be_bytes();
        format!("127,0,0,1,{high},{low}")
    } else {
        return None;
    };
    Some(format!("{before}({inside}){after}"))
}
