//! Loopback ports that lead to the guest's services.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, TcpListener};

use super::ftp_relay;
use crate::manifest::Vehicle;
use crate::support::{Context, Result};

#[derive(Clone, Default)]
pub struct Ports {
    /// The port that a client connects to, for each service.
    pub named: BTreeMap<String, u16>,
    /// The port on which QEMU listens, for each of the guest's.
    pub(super) forwarded: BTreeMap<u16, u16>,
}

impl Ports {
    pub fn open(vehicle: &Vehicle) -> Result<Self> {
        let failed = "cannot find a free port";
        let wanted = || vehicle.services.iter().flat_map(|service| &service.ports);
        let mut ports = Self::default();
        // All are held until the end, so that none comes up twice.
        let mut held = Vec::new();
        for guest in wanted().flat_map(|(_, range)| range.clone()) {
            let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).context(failed)?;
            ports.forwarded.insert(guest, listener.local_addr().context(failed)?.port());
            held.push(listener);
        }
        for (name, range) in wanted() {
            let (port, forwarded) = (ports.forwarded[range.start()], ports.forwarded.clone());
            let port = match name.as_str() {
                "ftp" => ftp_relay::start(port, move |guest| forwarded.get(&guest).copied())
                    .context(failed)?,
                "ftp-data" => continue,
                _ => port,
            };
            ports.named.insert(name.clone(), port);
        }
        Ok(ports)
    }
}
