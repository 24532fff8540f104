//! Loopback ports that lead to the guest's services.

use std::collections::BTreeMap;
use std::io;
use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};
use std::os::fd::OwnedFd;
use std::sync::Arc;

use rustix::net::{self, AddressFamily, SocketFlags, SocketType};

use super::ftp_relay;
use super::udp_relay::UdpRelay;
use crate::manifest::Vehicle;
use crate::support::{Context, Result};

#[derive(Clone, Default)]
pub struct Ports {
    /// The port that a client connects to, for each service.
    pub named: BTreeMap<String, u16>,
    /// The port on which QEMU listens, for each protocol and port of the guest's.
    pub(super) forwarded: BTreeMap<(&'static str, u16), u16>,
    pub(super) udp: Option<UdpRelay>,
    /// These keep the TCP ports for QEMU, until it starts and from one guest to the next.
    reserved: Vec<Arc<OwnedFd>>,
}

impl Ports {
    pub fn open(vehicle: &Vehicle) -> Result<Self> {
        let failed = "cannot find a free port";
        let wanted = || vehicle.services.iter().flat_map(|service| &service.ports);
        let mut ports = Self::default();
        // QEMU cannot share a UDP port. They are held until the end, so that none comes up twice.
        let mut udp = Vec::new();
        let protocol = |is_udp| if is_udp { "udp" } else { "tcp" };
        for (guest, is_udp) in
            wanted().flat_map(|(_, it)| it.range.clone().map(|port| (port, it.is_udp)))
        {
            let port = if is_udp {
                let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).context(failed)?;
                let port = socket.local_addr().context(failed)?.port();
                udp.push(socket);
                port
            } else {
                let (socket, port) = reserve_tcp().context(failed)?;
                ports.reserved.push(Arc::new(socket));
                port
            };
            ports.forwarded.insert((protocol(is_udp), guest), port);
        }
        for (name, it) in wanted() {
            let port = ports.forwarded[&(protocol(it.is_udp), *it.range.start())];
            let forwarded = ports.forwarded.clone();
            let port = match name.as_str() {
                _ if it.is_udp => match &mut ports.udp {
                    Some(relay) => relay,
                    empty => empty.insert(UdpRelay::start().context(failed)?),
                }
                .add(port)
                .context(failed)?,
                "ftp" => {
                    ftp_relay::start(port, move |guest| forwarded.get(&("tcp", guest)).copied())
                        .context(failed)?
                }
                "ftp-data" => continue,
                _ => port,
            };
            ports.named.insert(name.clone(), port);
        }
        Ok(ports)
    }
}

/// A socket that is bound but does not listen. The kernel then gives its port to nobody who asks for
/// any port, and yet lets a server that names it listen there.
fn reserve_tcp() -> io::Result<(OwnedFd, u16)> {
    let socket =
        net::socket_with(AddressFamily::INET, SocketType::STREAM, SocketFlags::CLOEXEC, None)?;
    net::bind(&socket, &SocketAddrV4::new(Ipv4Addr::LOCALHOST, 0))?;
    net::sockopt::set_socket_reuseaddr(&socket, true)?;
    let port = SocketAddrV4::try_from(net::getsockname(&socket)?)?.port();
    Ok((socket, port))
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;

    use super::*;

    #[test]
    fn a_reserved_port_goes_only_to_a_server_that_names_it() {
        let reserved: Vec<_> = (0..200).map(|_| reserve_tcp().unwrap()).collect();
        for _ in 0..2000 {
            let other = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
            assert!(reserved.iter().all(|(_, port)| *port != other));
        }
        TcpListener::bind(("127.0.0.1", reserved[0].1)).unwrap();
    }
}
