//! `ssh`, and the options that `run` shares with it.

use std::net::SocketAddr;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::SIGINT;

use super::{Address, Context, KeyOptions, print};
use crate::manifest::{Vehicle, ssh};
use crate::plan::host::{Findings, presence};
use crate::push::ssh::Ssh;
use crate::support::{Context as _, Error, Result};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The vehicle
    name: String,
    #[command(flatten)]
    login: Login,
    /// Print the vehicle's line for ~/.ssh/known_hosts, which scp and sftp need, and do not log in
    #[arg(long, conflicts_with = "command")]
    known_host: bool,
    /// A command for the vehicle's shell [default: log in]
    #[arg(trailing_var_arg = true)]
    command: Vec<String>,
}

#[derive(clap::Args)]
pub(super) struct Login {
    #[command(flatten)]
    address: Address,
    #[command(flatten)]
    pub keys: KeyOptions,
}

pub(super) fn ssh_tools() -> Findings {
    [presence("ssh", "openssh-client")].into()
}

impl Login {
    pub fn prepare(&self, context: &Context, vehicle: &Vehicle) -> Result<(Ssh, SocketAddr)> {
        if vehicle.ssh_server().is_none() {
            let error = Error::new(format!("{} has no SSH server", vehicle.name));
            return Err(error.note("set `services.sshd = true`, and build and push that"));
        }
        let address = self.address.resolve(vehicle, ssh::ROLE)?;
        context.require(ssh_tools, |findings| findings)?;
        Ok((Ssh::new(&self.keys.existing()?, &vehicle.names()?)?, address))
    }
}

/// Gives `command` the terminal, and ends with its status once the keys of `ssh` are removed.
pub(super) fn finish_with(mut command: Command, ssh: Ssh) -> Result<()> {
    // Ctrl-C is for ssh.
    signal_hook::flag::register(SIGINT, Arc::new(AtomicBool::new(false)))
        .context("cannot catch signals")?;
    let status = command.status().context("cannot run ssh")?;
    drop(ssh);
    std::process::exit(status.code().unwrap_or(255))
}

pub(super) fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    let vehicle = context.vehicle(&arguments.name)?;
    let (ssh, address) = arguments.login.prepare(context, &vehicle)?;
    if arguments.known_host {
        let key = arguments.login.keys.existing()?[0].ssh_host_key(&vehicle.name).public();
        let entry = |host: String| {
            if address.port() == 22 { host } else { format!("[{host}]:{}", address.port()) }
        };
        print(&format!(
            "{},{} {key}\n",
            entry(format!("{}.local", vehicle.hostname)),
            entry(address.ip().to_string())
        ));
        return Ok(());
    }
    let mut command = ssh.command(address, &[]);
    command.args(&arguments.command);
    finish_with(command, ssh)
}
