//! The options that name a vehicle's address.

use std::collections::BTreeMap;
use std::net::{SocketAddr, ToSocketAddrs};

use vehicle_support::{Context, Error, Result, suggest};

use crate::Vehicle;

#[derive(clap::Args)]
pub struct Address {
    /// Reach the vehicle over this link of its manifest, such as eth0 or radio
    #[arg(long, value_name = "LINK", conflicts_with = "host")]
    pub via: Option<String>,
    /// Reach the vehicle at this address; with several, give NAME=HOST[:PORT] for each
    #[arg(long, value_name = "HOST[:PORT]")]
    pub host: Vec<String>,
}

/// `host`, with the port that the vehicle has for `service` unless it names its own.
pub fn resolve(host: &str, vehicle: &Vehicle, service: &str) -> Result<SocketAddr> {
    let found = match vehicle.port(service) {
        _ if host.contains(':') => host.to_socket_addrs(),
        Some(port) => (host, port).to_socket_addrs(),
        None => {
            return Err(Error::new(format!(
                "{} has no {service} port; give HOST:PORT",
                vehicle.name
            )));
        }
    };
    let found =
        found.context(format_args!("cannot find the host `{host}`"))?.find(SocketAddr::is_ipv4);
    found.ok_or_else(|| Error::new(format!("`{host}` has no IPv4 address")))
}

impl Address {
    /// No address is ever picked unasked: the wrong one could be another boat.
    pub fn resolve(&self, vehicle: &Vehicle, service: &str) -> Result<SocketAddr> {
        let fixed = vehicle.links().into_iter().map(|(name, address)| (name, address.to_string()));
        let leased = vehicle.dhcp_interfaces().into_iter();
        let leased = leased.map(|name| (name, format!("{}.local", vehicle.hostname)));
        let links = BTreeMap::from_iter(fixed.chain(leased));
        let host = self.host.iter().rev().find_map(|host| match host.split_once('=') {
            Some((name, host)) => (name == vehicle.name).then_some(host),
            None => Some(host),
        });
        match (host, &self.via) {
            (Some(host), _) => resolve(host, vehicle, service),
            (_, Some(via)) => match links.get(via) {
                Some(address) => resolve(address, vehicle, service),
                None => Err(Error::new(format!("{} has no link `{via}`", vehicle.name))
                    .note(suggest(via, &links.keys().collect::<Vec<_>>()))),
            },
            (None, None) => {
                let error = Error::new(format!("say how to reach {}", vehicle.name));
                let notes = links.iter().map(|(name, address)| format!("--via {name} ({address})"));
                Err(notes.fold(error, Error::note).note("--host HOST[:PORT]"))
            }
        }
    }
}
