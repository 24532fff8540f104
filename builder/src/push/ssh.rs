//! Runs the host's OpenSSH for one vehicle, with that vehicle's host key as the only one it knows.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::os::unix::fs::OpenOptionsExt;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use tempfile::TempDir;

use super::link::Trouble;
use crate::support::key::Key;
use crate::support::{Context, Error, Result, tail};

/// The name that the host key is listed under, whatever the vehicle's address.
const ALIAS: &str = "vehicle";

/// Checks every 5 s, so that a link counts as lost after 30 s of silence.
const KEEPALIVE: [&str; 3] =
    ["ServerAliveInterval=5", "ServerAliveCountMax=6", "ConnectTimeout=30"];

pub struct Ssh {
    /// Only its owner can look into it.
    folder: TempDir,
    identities: usize,
}

impl Ssh {
    /// The vehicle may have been built with any of `keys`, under any of `names`.
    pub fn new(keys: &[Key], names: &[String]) -> Result<Self> {
        // ssh gives `%` and spaces in these paths a meaning, and a socket's path must be short.
        let folder = tempfile::Builder::new()
            .prefix("vehicle-ssh")
            .permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700))
            .tempdir_in("/tmp");
        let folder = folder.context("cannot make a temporary folder")?;
        let write = |name: String, text: String| {
            let path = folder.path().join(name);
            let file = File::options().write(true).create_new(true).mode(0o600).open(&path);
            file.and_then(|mut file| file.write_all(text.as_bytes())).cannot("write", &path)
        };
        let pairs =
            Vec::from_iter(names.iter().flat_map(|name| keys.iter().map(move |key| (key, name))));
        let known = pairs
            .iter()
            .map(|(key, name)| format!("{ALIAS} {}\n", key.ssh_host_key(name).public()));
        write("known_hosts".to_owned(), known.collect())?;
        for (index, (key, name)) in pairs.iter().enumerate() {
            write(format!("identity{index}"), key.ssh_login_key(name).for_openssh())?;
        }
        Ok(Self { identities: pairs.len(), folder })
    }

    /// A remote command may be added to it. The user's own keys and configuration count too.
    pub fn command(&self, address: SocketAddr, options: &[&str]) -> Command {
        let (mut command, folder) = (Command::new("ssh"), self.folder.path().display());
        let fixed = [
            format!("UserKnownHostsFile={folder}/known_hosts"),
            format!("HostKeyAlias={ALIAS}"),
            "GlobalKnownHostsFile=/dev/null".to_owned(),
            "StrictHostKeyChecking=yes".to_owned(),
            "CheckHostIP=no".to_owned(),
            "UpdateHostKeys=no".to_owned(),
            "PreferredAuthentications=publickey".to_owned(),
            "ControlPath=none".to_owned(),
        ];
        // Of two values for an option, ssh takes the first.
        command.args(options).args(
            fixed.iter().map(String::as_str).chain(KEEPALIVE).flat_map(|option| ["-o", option]),
        );
        command.args(
            (0..self.identities)
                .flat_map(|index| ["-i".to_owned(), format!("{folder}/identity{index}")]),
        );
        command.args([
            "-l",
            "root",
            "-p",
            &address.port().to_string(),
            "--",
            &address.ip().to_string(),
        ]);
        command
    }
}

/// One SSH connection that leads to the vehicle's own loopback ports. It is made anew when lost.
pub struct Tunnel {
    ssh: Ssh,
    master: Option<(Child, SocketAddr)>,
    /// The port here for each port aboard.
    forwarded: BTreeMap<u16, SocketAddr>,
}

impl Tunnel {
    pub fn new(ssh: Ssh) -> Self {
        Self { ssh, master: None, forwarded: BTreeMap::new() }
    }

    fn control_path(&self) -> String {
        format!("{}/control", self.ssh.folder.path().display())
    }

    pub(super) fn close(&mut self) {
        if let Some((mut master, _)) = self.master.take() {
            // Either fails only if it has ended already.
            let _ = master.kill();
            let _ = master.wait();
        }
        let _ = fs::remove_file(self.control_path());
        self.forwarded.clear();
    }

    pub(super) fn open(&mut self, address: SocketAddr) -> Result<(), Trouble> {
        self.close();
        let (control, log) = (self.control_path(), self.ssh.folder.path().join("log"));
        let mut command =
            self.ssh.command(address, &["-M", "-N", "-S", &control, "-o", "ControlPersist=no"]);
        command
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(File::create(&log).cannot("write", &log)?);
        let (master, _) = self.master.insert((command.spawn().context("cannot run ssh")?, address));
        while !fs::exists(&control)? {
            if master.try_wait()?.is_some() {
                return Err(explain(&fs::read_to_string(log)?, address));
            }
            sleep(Duration::from_millis(20));
        }
        Ok(())
    }

    /// The address here that leads to `port` aboard.
    pub(super) fn forward(&mut self, port: u16) -> std::io::Result<SocketAddr> {
        let Some(&(_, vehicle)) = self.master.as_ref() else {
            return Err(std::io::ErrorKind::NotConnected.into());
        };
        if let Some(&local) = self.forwarded.get(&port) {
            return Ok(local);
        }
        let local = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?;
        let (control, route) = (self.control_path(), format!("{local}:127.0.0.1:{port}"));
        let output = self
            .ssh
            .command(vehicle, &["-S", &control, "-O", "forward", "-L", &route])
            .stdin(Stdio::null())
            .output()?;
        if !output.status.success() {
            return Err(std::io::Error::other("the SSH connection was closed"));
        }
        self.forwarded.insert(port, local);
        Ok(local)
    }
}

impl Drop for Tunnel {
    fn drop(&mut self) {
        self.close();
    }
}

fn explain(log: &str, address: SocketAddr) -> Trouble {
    if log.contains("Host key verification failed") {
        let error = Error::new(format!("{address} does not have this vehicle's SSH host key"));
        error
            .note(
                "it is another vehicle, or it was built with another key; see --key and --old-key",
            )
            .into()
    } else if log.contains("Permission denied") {
        let error = Error::new(format!("{address} takes none of your SSH keys"));
        error
            .note("with `services.sshd.lab_key = false`, ssh must find a key of `authorized_keys`")
            .into()
    } else {
        Trouble::Lost(tail(log.trim(), 1).trim().to_owned())
    }
}
