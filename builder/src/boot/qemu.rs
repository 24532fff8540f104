//! The QEMU command line that stands in for a board.

use std::ffi::OsString;
use std::fs::File;
use std::net::Ipv4Addr;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::reset::ResetButton;
use super::{Guest, Ports};
use crate::image::disk::Sparse;
use crate::image::outputs::{self, INITCPIO, KERNEL, RECORD, Record, SIMULATION};
use crate::image::packages::listing;
use crate::image::root::memory_needed_mb;
use crate::image::tree::SIMULATION_INIT;
use crate::manifest::{Interface, Vehicle};
use crate::plan::host::{Findings, file_presence, presence};
use crate::support::{Context, Error, Result, files};

/// The `ethernet` of a machine that has its one controller built in.
const ON_BOARD: &str = "on-board";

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
        let qemu = vehicle.board.emulator()?;
        for name in [KERNEL, INITCPIO, RECORD] {
            outputs::require(outputs, name)?;
        }
        let record = Record::read(outputs)?;
        // A machine with a device tree of its own has a fixed size.
        let needed =
            qemu.device_tree.is_none().then(|| memory_for_packages(outputs)).transpose()?;
        let memory_mb = qemu.memory_mb.max(needed.unwrap_or(0));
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
            self.add_kernel(&mut command, archive);
            command.args(["-append", &format!("{} rdinit={SIMULATION_INIT}", self.record.cmdline)]);
            // QEMU 7.2's CAN cards give garbage after a restart.
            command.arg("-no-reboot");
        } else if !self.from_disk {
            self.add_kernel(&mut command, &self.outputs.join(INITCPIO));
            command.args(["-append", &self.record.cmdline]);
        } else if let Some((firmware, _)) = &qemu.firmware {
            // With no flash memory to write to, UEFI would keep its settings on the card.
            match qemu.firmware_is_flash {
                true => command.arg("-drive").arg(option(
                    "format=raw,if=pflash,snapshot=on,file=",
                    firmware,
                    "",
                )),
                false => command.arg("-bios").arg(firmware),
            };
        }
        if let Some(disk) = &self.disk {
            // While the host syncs, a guest that skips idle time would see its disk hang for minutes.
            let cache = if self.counts_instructions { "unsafe" } else { "writeback" };
            let (place, devices) = attachment(&qemu.disk);
            command.arg("-drive").arg(option(
                &format!("format=raw,{place},cache={cache},file="),
                disk,
                "",
            ));
            command.args(devices.iter().flat_map(|device| ["-device", device]));
        }
        for (index, interface) in self.cards().iter().enumerate() {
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
            match qemu.ethernet.as_str() {
                ON_BOARD => command.args(["-net", &format!("nic,netdev=net{index}")]),
                card => command.args(["-device", &format!("{card},netdev=net{index},romfile=")]),
            };
        }
        if let Some(card) = &qemu.can {
            // The second card stands for all the other nodes on the bus.
            command.args(["-object", "can-bus,id=bus"]);
            command.args(["-device", &format!("{card},canbus=bus")].repeat(2));
            // A bus that names its `device` takes no other.
            let buses = self.vehicle.can_buses().into_iter().filter(|bus| bus.device.is_none());
            for number in 2..buses.count() {
                command.args(["-object", &format!("can-bus,id=bus{number}")]);
                command.args(["-device", &format!("{card},canbus=bus{number}")]);
            }
        }
        command
    }

    /// Starts a [`Self::command`] whose console is `stdio`.
    pub fn start(&self, mut command: Command) -> Result<Guest> {
        let texts = &self.vehicle.board.qemu.reset_on;
        let button = (!texts.is_empty()).then(|| ResetButton::fit(&mut command, texts));
        Guest::start_with(command, button.transpose()?)
    }

    fn add_kernel(&self, command: &mut Command, archive: &Path) {
        command.arg("-kernel").arg(self.outputs.join(KERNEL)).arg("-initrd").arg(archive);
        if let Some(tree) = &self.vehicle.board.qemu.device_tree {
            command.arg("-dtb").arg(self.outputs.join("dtbs").join(tree));
        }
    }

    /// Writes a copy of a card to `path`, in a size that the machine takes.
    pub fn copy_card(&self, card: &Sparse, path: &Path) -> Result<()> {
        card.save(path)?;
        if !matches!(self.vehicle.board.qemu.disk.as_str(), "sd" | "sdhci") {
            return Ok(());
        }
        let grow = |file: File| file.set_len(file.metadata()?.len().next_power_of_two());
        File::options().write(true).open(path).and_then(grow).cannot("write", path)
    }

    /// Why the vehicle's main CAN bus is not in the guest, if it is not.
    pub fn why_no_can(&self) -> Option<&'static str> {
        if self.vehicle.board.qemu.can.is_none() {
            return Some("QEMU has no CAN controller for this board");
        }
        let names_device = self.vehicle.can_buses().iter().any(|bus| bus.device.is_some());
        names_device.then_some("QEMU lacks the controller that the bus's `device` names")
    }

    /// Each interface that QEMU has a card for, with the address that it has or is lent there.
    pub(crate) fn cards(&self) -> Vec<Interface> {
        let fixed =
            self.vehicle.network.iter().map(|own| Interface { name: own.name.clone(), ..*own });
        let lent =
            self.vehicle.dhcp_interfaces().into_iter().zip(2..).map(|(name, network)| Interface {
                name,
                address: Ipv4Addr::new(10, 0, network, 15),
                prefix: 24,
                gateway: Some(Ipv4Addr::new(10, 0, network, 2)),
            });
        let mut all = Vec::from_iter(fixed.chain(lent).filter(|own| own.name.starts_with("eth")));
        all.sort_by(|a, b| a.name.cmp(&b.name));
        all.truncate(if self.vehicle.board.qemu.ethernet == ON_BOARD { 1 } else { usize::MAX });
        all
    }

    /// Those of them that have fixed addresses.
    pub fn ethernet(&self) -> impl Iterator<Item = &Interface> {
        let cards = if self.vehicle.board.qemu.ethernet == ON_BOARD { 1 } else { usize::MAX };
        let interfaces = self.vehicle.network.iter();
        interfaces.filter(|interface| interface.name.starts_with("eth")).take(cards)
    }
}

/// The MiB that leave a guest with these outputs room to work, or 0 if it has no packages.
fn memory_for_packages(outputs: &Path) -> Result<u32> {
    let shares = listing::read(outputs)?;
    let (bytes, files) = shares
        .iter()
        .fold((0, 0), |(bytes, files), share| (bytes + share.bytes, files + share.files.len()));
    Ok(if shares.is_empty() {
        0
    } else {
        (2 * memory_needed_mb(bytes, files)).next_multiple_of(256) as u32
    })
}

/// What a `-drive` says of its place on `bus`, and the devices that it takes to be there.
fn attachment(bus: &str) -> (String, &'static [&'static str]) {
    let devices: &[&str] = match bus {
        "nvme" => &["nvme,drive=card,serial=card"],
        "usb" => &["qemu-xhci,id=card-usb", "usb-storage,bus=card-usb.0,drive=card"],
        "sdhci" => &["sdhci-pci", "sd-card,drive=card"],
        _ => return (format!("if={bus}"), &[]),
    };
    ("if=none,id=card".to_owned(), devices)
}

/// An option with a path in it, whose commas QEMU wants doubled.
pub(super) fn option(start: &str, path: &Path, end: &str) -> OsString {
    let parts: Vec<_> = path.as_os_str().as_encoded_bytes().split(|&byte| byte == b',').collect();
    OsString::from_vec([start.as_bytes(), &parts.join(&b",,"[..]), end.as_bytes()].concat())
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
