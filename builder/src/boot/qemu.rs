//! The QEMU command line that stands in for a board.

use std::ffi::OsString;
use std::net::Ipv4Addr;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::Ports;
use crate::image::outputs::{self, INITCPIO, KERNEL, RECORD, Record, SIMULATION};
use crate::image::tree::SIMULATION_INIT;
use crate::manifest::{Interface, Vehicle};
use crate::plan::host::{Findings, file_presence, presence};
use crate::support::{Error, Result, files};

/// What booting `vehicle` takes on the host.
pub fn needs(vehicle: &Vehicle) -> Findings {
    let Ok(qemu) = vehicle.board.emulator() else { return Findings::new() };
    let firmware = qemu.firmware.iter().map(|(path, package)| file_presence(path, package));
    let programs = [presence(&qemu.program, &qemu.package), presence("debugfs", "e2fsprogs")];
    firmware.chain(programs).collect()
}

#[derive(Clone)]
pub struct Machine<'a> {
    pub vehicle: &'a Vehicle,
    /// The folder of the files to boot.
    pub outputs: PathBuf,
    pub record: Record,
    pub disk: Option<PathBuf>,
    /// Whether to start from the disk's boot loader, not straight from the kernel and archive.
    pub from_disk: bool,
    /// The archive to boot in place of the built one: that and the model's, end to end.
    simulation: Option<PathBuf>,
    /// Whether the guest's clock counts instructions, at 500 million a second, and skips idle
    /// time. Timings are then repeatable, and an hour of its time takes seconds.
    pub counts_instructions: bool,
    pub ports: Ports,
    /// What QEMU connects the serial port after the console to.
    pub radio: String,
    pub memory_mb: u32,
    /// Off by default: a host can offer KVM and yet hang in it.
    pub kvm: bool,
}

impl<'a> Machine<'a> {
    pub fn new(vehicle: &'a Vehicle, outputs: &Path) -> Result<Self> {
        let memory_mb = vehicle.board.emulator()?.memory_mb;
        for name in [KERNEL, INITCPIO, RECORD] {
            outputs::require(outputs, name)?;
        }
        let record = Record::read(outputs)?;
        Ok(Self {
            vehicle,
            outputs: outputs.to_owned(),
            record,
            disk: None,
            from_disk: false,
            simulation: None,
            counts_instructions: false,
            ports: Ports::default(),
            radio: "null".to_owned(),
            memory_mb,
            kvm: false,
        })
    }

    /// Puts the model behind the second CAN card. The archive for that is written into `scratch`.
    pub fn add_model(&mut self, scratch: &Path) -> Result<()> {
        if self.vehicle.model.is_none() {
            let name = &self.vehicle.name;
            return Err(Error::new(format!("{name} has no service with `simulation = true`")));
        }
        let parts =
            [INITCPIO, SIMULATION].map(|name| files::read(&outputs::require(&self.outputs, name)?));
        let archive = self.simulation.insert(scratch.join("with-model.cpio.gz"));
        files::write(archive, parts.into_iter().collect::<Result<Vec<_>>>()?.concat())
    }

    /// The command, with the console connected to `console`, in QEMU's words.
    pub fn command(&self, console: &str) -> Command {
        let qemu = &self.vehicle.board.qemu;
        let mut command = Command::new(&qemu.program);
        command.args(&qemu.args).args(["-nodefaults", "-no-user-config", "-display", "none"]);
        command.args(["-accel", if self.kvm { "kvm" } else { "tcg" }]);
        command.args([
            "-m",
            &self.memory_mb.to_string(),
            "-serial",
            console,
            "-serial",
            &self.radio,
        ]);
        if self.counts_instructions {
            command.args(["-icount", "shift=1,sleep=off"]);
        } else {
            command.args(&qemu.wall_clock_args);
        }
        if let Some(archive) = &self.simulation {
            command.arg("-kernel").arg(self.outputs.join(KERNEL)).arg("-initrd").arg(archive);
            command.args(["-append", &format!("{} rdinit={SIMULATION_INIT}", self.record.cmdline)]);
            // QEMU 7.2's CAN cards give garbage after a restart.
            command.arg("-no-reboot");
        } else if !self.from_disk {
            command.arg("-kernel").arg(self.outputs.join(KERNEL));
            command.arg("-initrd").arg(self.outputs.join(INITCPIO));
            command.args(["-append", &self.record.cmdline]);
        } else if let Some((firmware, _)) = &qemu.firmware {
            command.arg("-bios").arg(firmware);
        }
        if let Some(disk) = &self.disk {
            // While the host syncs, a guest that skips idle time would see its disk hang for minutes.
            let cache = if self.counts_instructions { "unsafe" } else { "writeback" };
            command
                .arg("-drive")
                .arg(option(&format!("format=raw,if={},cache={cache},file=", qemu.disk), disk));
        }
        for (index, interface) in self.ethernet().enumerate() {
            let mut options = format!("user,id=net{index},{}", network(interface));
            for ((protocol, guest), host) in self.ports.forwarded.iter().filter(|_| index == 0) {
                options +=
                    &format!(",hostfwd={protocol}:127.0.0.1:{host}-{}:{guest}", interface.address);
            }
            command.args(["-netdev", &options]);
            if let Some(relay) = self.ports.udp.as_ref().filter(|_| index == 0) {
                let port = relay.mirror_port;
                command.args([
                    "-chardev",
                    &format!("socket,id=copies,host=127.0.0.1,port={port},nodelay=on"),
                ]);
                command.args([
                    "-object",
                    "filter-mirror,id=mirror,netdev=net0,queue=rx,outdev=copies",
                ]);
            }
            command.args(["-device", &format!("{},netdev=net{index},romfile=", qemu.ethernet)]);
        }
        if let Some(card) = &qemu.can {
            // The second card stands for all the other nodes on the bus.
            command.args(["-object", "can-bus,id=bus"]);
            command.args(["-device", &format!("{card},canbus=bus")].repeat(2));
        }
        command
    }

    /// The interfaces that QEMU has a card for.
    pub fn ethernet(&self) -> impl Iterator<Item = &Interface> {
        self.vehicle.network.iter().filter(|interface| interface.name.starts_with("eth"))
    }
}

/// An option that ends in a path, whose commas QEMU wants doubled.
fn option(start: &str, path: &Path) -> OsString {
    let parts: Vec<_> = path.as_os_str().as_encoded_bytes().split(|&byte| byte == b',').collect();
    OsString::from_vec([start.as_bytes(), &parts.join(&b",,"[..])].concat())
}

/// The address at which QEMU itself answers on an interface's network.
pub fn peer(interface: &Interface) -> Ipv4Addr {
    let first_two = [1, 2].map(|host| Ipv4Addr::from_bits(interface.network().to_bits() + host));
    interface.gateway.unwrap_or(first_two[usize::from(first_two[0] == interface.address)])
}

/// The vehicle's own network, made up inside QEMU. `restrict` lets no packet out of it.
fn network(interface: &Interface) -> String {
    // QEMU insists on addresses for DNS and DHCP as well, which a small network has no room for.
    let prefix = interface.prefix.min(24);
    let base = interface.address.to_bits() & u32::MAX << (32 - prefix);
    let (peer, address) = (peer(interface), interface.address);
    let hosts = (1..=3).map(|host| Ipv4Addr::from_bits(base + host));
    let dns = hosts.into_iter().find(|host| ![peer, address].contains(host)).unwrap_or(peer);
    let base = Ipv4Addr::from_bits(base);
    format!("restrict=on,ipv6=off,net={base}/{prefix},host={peer},dns={dns},dhcpstart={address}")
}
