//! The options that name a vehicle's address, and the keys that open it.

use std::time::Duration;

use super::ssh::ssh_tools;
use super::{Address, KeyOptions};
use crate::image::key::Key;
use crate::manifest::{Vehicle, ssh};
use crate::push::ssh::{Ssh, Tunnel};
use crate::push::{Link, Status};
use crate::run::install;
use crate::support::{Error, Result};

const PASSWORD_VARIABLE: &str = "VEHICLE_BUILDER_FTP_PASSWORD";

#[derive(clap::Args)]
pub(super) struct Remote {
    #[command(flatten)]
    address: Address,
    /// Go through SSH, whose port --host then names [default: if FTP is closed to the outside]
    #[arg(long)]
    ssh: bool,
    /// Use plain FTP, for a vehicle that does not run a build with SSH yet
    #[arg(long, conflicts_with = "ssh")]
    ftp: bool,
    /// How long to go on trying while nothing gets through
    #[arg(long, value_name = "SECONDS", default_value_t = 120)]
    timeout: u32,
    #[command(flatten)]
    pub keys: KeyOptions,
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
        vehicles.iter().try_for_each(|it| {
            self.address.resolve(it, if self.uses_ssh(it) { ssh::ROLE } else { "ftp" }).map(drop)
        })?;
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

    fn uses_ssh(&self, vehicle: &Vehicle) -> bool {
        let server = vehicle.services.iter().find(|service| service.ports.contains_key("ftp"));
        let is_closed = server
            .is_some_and(|service| service.command.iter().any(|word| word == "listen=127.0.0.1"));
        self.ssh || !self.ftp && is_closed && vehicle.ssh_server().is_some()
    }

    /// A link that is not yet connected. Reading needs only the password, if it is given.
    pub fn link(&self, vehicle: &Vehicle) -> Result<Link> {
        let uses_ssh = self.uses_ssh(vehicle);
        let address = self.address.resolve(vehicle, if uses_ssh { ssh::ROLE } else { "ftp" })?;
        let given = std::env::var(PASSWORD_VARIABLE).ok().filter(|password| !password.is_empty());
        let keys = self
            .keys
            .existing()
            .or_else(|error| given.as_ref().map(|_| Vec::new()).ok_or(error))?;
        let names = vehicle.names()?;
        let derived = names.iter().flat_map(|name| keys.iter().map(|key| key.ftp_password(name)));
        let passwords = given.into_iter().chain(derived);
        let link =
            Link::new(address, passwords.collect(), Duration::from_secs(self.timeout.into()));
        if !uses_ssh {
            return Ok(link);
        }
        install::require(&ssh_tools())?;
        let port = vehicle.port("ftp").ok_or_else(|| {
            Error::new(format!("{} has no FTP server for SSH to lead to", vehicle.name))
        })?;
        Ok(link.through(Tunnel::new(Ssh::new(&self.keys.existing()?, &names)?), port))
    }
}

/// The key with which the vehicle would take an update now.
pub(super) fn signer<'a>(keys: &'a [Key], status: &Status, vehicle: &Vehicle) -> Result<&'a Key> {
    if let Some(fault) = &status.fault {
        return Err(Error::new(format!("{} cannot take updates: {fault}", status.hostname)));
    } else if status.is_busy() {
        return Err(Error::new(format!("{} is installing another update", status.hostname)));
    } else if !vehicle.names()?.contains(&status.vehicle) {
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
