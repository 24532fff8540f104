//! Loopback ports that lead to the guest's services.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, TcpListener, UdpSocket};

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
}

impl Ports {
    pub fn open(vehicle: &Vehicle) -> Result<Self> {
        let failed = "cannot find a free port";
        let wanted = || vehicle.services.iter().flat_map(|service| &service.ports);
        let mut ports = Self::default();
        // All are held until the end, so that none comes up twice.
        let (mut tcp, mut udp) = (Vec::new(), Vec::new());
        let protocol = |is_udp| if is_udp { "udp" } else { "tcp" };
        for (guest, is_udp) in
            wanted().flat_map(|(_, it)| it.range.clone().map(|port| (port, it.is_udp)))
        {
            let any = (Ipv4Addr::LOCALHOST, 0);
            let address = if is_udp {
                UdpSocket::bind(any)
                    .and_then(|socket| socket.local_addr().inspect(|_| udp.push(socket)))
            } else {
                TcpListener::bind(any)
                    .and_then(|socket| socket.local_addr().inspect(|_| tcp.push(socket)))
            };
            ports.forwarded.insert((protocol(is_udp), guest), address.context(failed)?.port());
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
