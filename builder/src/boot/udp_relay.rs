//! Carries the guest's UDP answers back to the host.
//!
//! QEMU forwards datagrams to a restricted guest, but drops all that the guest sends. So it is
//! made to copy the guest's frames here, and the answers are picked out of those.

use std::collections::HashMap;
use std::io::{self, BufReader, Read};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, UdpSocket};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;

/// The most clients that are remembered, each of which takes a socket.
const MAX_CLIENTS: usize = 256;
const ANY_PORT: (Ipv4Addr, u16) = (Ipv4Addr::LOCALHOST, 0);

/// One client of one of the guest's ports.
struct Client {
    address: SocketAddr,
    /// The socket that it talks to, and the one that stands for it towards QEMU.
    front: Arc<UdpSocket>,
    back: UdpSocket,
}

/// Clients by the port that the guest sees them at.
type Clients = Arc<Mutex<HashMap<u16, Client>>>;

#[derive(Clone)]
pub struct UdpRelay {
    /// Where QEMU is to send its copies of the guest's frames.
    pub mirror_port: u16,
    clients: Clients,
}

impl UdpRelay {
    pub fn start() -> io::Result<Self> {
        let listener = TcpListener::bind(ANY_PORT)?;
        let relay =
            Self { mirror_port: listener.local_addr()?.port(), clients: Clients::default() };
        let clients = Arc::clone(&relay.clients);
        // Each guest that is started with these ports connects once, and its end is an error.
        thread::spawn(move || {
            listener.incoming().flatten().for_each(|it| drop(answer(it, &clients)))
        });
        Ok(relay)
    }

    /// Relays a new loopback port, which it gives, to one that QEMU forwards.
    pub fn add(&self, forwarded: u16) -> io::Result<u16> {
        let (front, clients) = (Arc::new(UdpSocket::bind(ANY_PORT)?), Arc::clone(&self.clients));
        let port = front.local_addr()?.port();
        thread::spawn(move || {
            let mut buffer = [0; 2048];
            while let Ok((length, address)) = front.recv_from(&mut buffer) {
                // A datagram that cannot be passed on is lost, as any may be.
                let _ = ask(&buffer[..length], address, &front, forwarded, &clients);
            }
        });
        Ok(port)
    }
}

fn ask(
    datagram: &[u8],
    address: SocketAddr,
    front: &Arc<UdpSocket>,
    to: u16,
    clients: &Clients,
) -> io::Result<usize> {
    let mut clients = clients.lock().unwrap_or_else(PoisonError::into_inner);
    let is_same = |client: &&Client| client.address == address && Arc::ptr_eq(&client.front, front);
    if let Some(client) = clients.values().find(is_same) {
        return client.back.send_to(datagram, (Ipv4Addr::LOCALHOST, to));
    }
    if clients.len() >= MAX_CLIENTS {
        clients.clear();
    }
    let back = UdpSocket::bind(ANY_PORT)?;
    let sent = back.send_to(datagram, (Ipv4Addr::LOCALHOST, to));
    clients.insert(back.local_addr()?.port(), Client { address, front: Arc::clone(front), back });
    sent
}

fn answer(mirror: impl Read, clients: &Clients) -> io::Result<()> {
    let (mut mirror, mut length, mut frame) = (BufReader::new(mirror), [0; 4], Vec::new());
    loop {
        mirror.read_exact(&mut length)?;
        frame.clear();
        (&mut mirror).take(u32::from_be_bytes(length).into()).read_to_end(&mut frame)?;
        if let Some((port, datagram)) = udp_in(&frame)
            && let Some(client) = clients.lock().unwrap_or_else(PoisonError::into_inner).get(&port)
        {
            let _ = client.front.send_to(datagram, client.address);
        }
    }
}

/// The destination port and the data of an Ethernet frame, if it holds UDP over IPv4.
fn udp_in(frame: &[u8]) -> Option<(u16, &[u8])> {
    const UDP: u8 = 17;
    let packet =
        frame.get(12..)?.strip_prefix(&[0x08, 0x00]).filter(|it| it.get(9) == Some(&UDP))?;
    let (header, data) =
        packet.get(usize::from(packet[0] & 0x0f) * 4..)?.split_first_chunk::<8>()?;
    let [port, length] = [2, 4].map(|at| u16::from_be_bytes([header[at], header[at + 1]]));
    Some((port, data.get(..usize::from(length).checked_sub(8)?)?))
}
