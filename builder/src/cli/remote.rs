//! The options that name a vehicle's address, and the keys that open it.

use std::net::{SocketAddr, ToSocketAddrs};
use std::time::Duration;

use super::key::KeyOptions;
use crate::image::key::Key;
use crate::manifest::Vehicle;
use crate::push::{Link, Status};
use crate::support::{Context, Error, Result, suggest};

const PASSWORD_VARIABLE: &str = "VEHICLE_BUILDER_FTP_PASSWORD";

#[derive(clap::Args)]
pub struct Address {
    /// Reach the vehicle over this link of its manifest, such as eth0 or radio
    #[arg(long, value_name = "LINK", conflicts_with = "host")]
    pub via: Option<String>,
    /// Reach the vehicle at this address; with several, give NAME=HOST[:PORT] for each
    #[arg(long, value_name = "HOST[:PORT]")]
    pub host: Vec<String>,
}

#[derive(clap::Args)]
pub(super) struct Remote {
    #[command(flatten)]
    address: Address,
    /// How long to go on trying while nothing gets through
    #[arg(long, value_name = "SECONDS", default_value_t = 120)]
    timeout: u32,
    #[command(flatten)]
    pub keys: KeyOptions,
}

/// `host`, with the port that the vehicle has for `service` unless it names its own.
pub(super) fn resolve(host: &str, vehicle: &Vehicle, service: &str) -> Result<SocketAddr> {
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
        let links = vehicle.links();
        let host = self.host.iter().rev().find_map(|host| match host.split_once('=') {
            Some((name, host)) => (name == vehicle.name).then_some(host),
            None => Some(host),
        });
        match (host, &self.via) {
            (Some(host), _) => resolve(host, vehicle, service),
            (_, Some(via)) => match links.get(via) {
                Some(address) => resolve(&address.to_string(), vehicle, service),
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

impl Remote {
    /// Acts on each vehicle in turn. One that fails keeps no other from its turn.
    pub fn each(
        &self,
        context: &super::Context,
        names: &[String],
        act: impl Fn(&Vehicle) -> Result<()>,
    ) -> Result<()> {
        if let [name] = names {
            return act(&context.vehicle(name)?);
        } else if self.address.host.iter().any(|host| !host.contains('=')) {
            return Err(Error::new("one --host cannot stand for several vehicles")
                .note("give --host NAME=HOST[:PORT] for each, or --via LINK"));
        }
        // A mistake in the last name should not wait for the first update.
        let vehicles =
            names.iter().map(|name| context.vehicle(name)).collect::<Result<Vec<_>>>()?;
        vehicles.iter().try_for_each(|it| self.address.resolve(it, "ftp").map(drop))?;
        let has_failed = |vehicle: &&Vehicle| {
            eprintln!("{}:", vehicle.name);
            act(vehicle).inspect_err(Error::report).is_err()
        };
        let failed: Vec<_> =
            vehicles.iter().filter(has_failed).map(|it| it.name.as_str()).collect();
        if failed.is_empty() {
            return Ok(());
        }
        Err(Error::new(format!(
            "{} of {} failed: {}",
            failed.len(),
            names.len(),
            failed.join(", ")
        )))
    }

    /// A link that is not yet connected. Reading needs only the password, if it is given.
    pub fn link(&self, vehicle: &Vehicle) -> Result<Link> {
        let address = self.address.resolve(vehicle, "ftp")?;
        let given = std::env::var(PASSWORD_VARIABLE).ok().filter(|password| !password.is_empty());
        let keys = self
            .keys
            .existing()
            .or_else(|error| given.as_ref().map(|_| Vec::new()).ok_or(error))?;
        let passwords =
            given.into_iter().chain(keys.iter().map(|key| key.ftp_password(&vehicle.name)));
        Ok(Link::new(address, passwords.collect(), Duration::from_secs(self.timeout.into())))
    }
}

/// The key with which the vehicle would take an update now.
pub(super) fn signer<'a>(keys: &'a [Key], status: &Status, vehicle: &Vehicle) -> Result<&'a Key> {
    if let Some(fault) = &status.fault {
        return Err(Error::new(format!("{} cannot take updates: {fault}", status.hostname)));
    } else if status.is_busy() {
        return Err(Error::new(format!("{} is installing another update", status.hostname)));
    } else if status.vehicle != vehicle.name {
        return Err(Error::new(format!(
            "this is the vehicle {}, not {}",
            status.vehicle, vehicle.name
        )));
    }
    keys.iter().find(|key| key.public_hex() == status.key).ok_or_else(|| {
        Error::new(format!("{} trusts the key {}, which is not yours", status.hostname, status.key))
            .note("give that key with --key, or with --old-key to replace it")
    })
}
