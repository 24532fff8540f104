//! Boats that the host reaches only by radio, through a guest that is their ground station.

pub mod channel;
pub mod trials;

use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::process::Command;

use rustix::io::{FdFlags, fcntl_setfd};
use rustix::net::sockopt::set_socket_send_buffer_size;
use vehicle_builder::boot::{Machine, Ports};

use super::Project;
use super::aboard::{Aboard, boat};
pub use channel::Air;
use channel::Channel;

pub const PING: &str = "until ping -c 1 -W 10 192.168.2.1; do sleep 0.5; done";
/// The setting of `slipd` that suits [`Air::USUAL`].
pub const PACED: &str = "air_rate = 6600";
const ADDRESSES: [&str; 2] = ["192.168.2.11", "192.168.2.10"];
/// The console's port, and then FTP's.
const RELAYED_PORTS: &str = "5000 21 2100 2101 2102 2103 2104 2105 2106 2107";

/// The manifest of the boat with this index, whose `slipd` has these settings.
pub fn at_sea(index: usize, settings: &[&str]) -> String {
    let lines = settings.iter().map(|setting| format!("services.slipd.{setting}\n"));
    let address = format!("services.slipd.address = '{}'\n", ADDRESSES[index]);
    format!("network.eth0 = false\n{address}{}", String::from_iter(lines))
}

pub struct Radio {
    /// Their consoles are at hand, and their ports lead over the radio.
    pub boats: Vec<Aboard>,
    pub ground: Aboard,
    pub channel: Channel,
}

impl Radio {
    /// Boots each project's `boat` from a card. `settings` are those of the ground's `slipd`.
    pub fn connect(projects: &[&Project], settings: &[&str], air: Air) -> Self {
        let (ends, lines): (Vec<_>, Vec<_>) = (0..=projects.len()).map(|_| line()).unzip();
        let (station, mut ports) = (station(settings), Vec::new());
        let channel = Channel::start(ends, air);
        let mut ground = Aboard::boot_with(&station, |machine| {
            ports.extend(projects.iter().map(|_| Ports::open(machine.vehicle).unwrap()));
            forward(machine, &lines[0], &ports)
        });
        let mut boats = Vec::new();
        for (index, (project, ports)) in projects.iter().zip(ports).enumerate() {
            let mut aboard = Aboard::boot_with(project, |machine| {
                (machine.disk, machine.from_disk) = (Some(project.card()), true);
                attach(machine, &lines[index + 1])
            });
            aboard.ports = ports;
            let address = ADDRESSES[index];
            if index > 0 {
                ground.sh(&format!("until route add -host {address} dev sl0; do sleep 0.2; done"));
            }
            ground.sh(&format!("relay {address} {} {RELAYED_PORTS}", offset(index)));
            aboard.sh(PING);
            boats.push(aboard);
        }
        // A laptop's Linux has these on.
        ground.sh("echo 1 >/proc/sys/net/ipv4/tcp_timestamps");
        Self { boats, ground, channel }
    }
}

fn station(settings: &[&str]) -> Project {
    let project = boat("");
    let recipe = "source.path = 'src'\nbuild = { kind = 'make', make = [['relay']] }\n\
        install.'/bin/relay'.from = 'relay'";
    project
        .write("recipes/relay/recipe.toml", recipe)
        .write("recipes/relay/src/relay.c", include_str!("relay.c"));
    let (peer, settings) = (ADDRESSES[0], settings.join("\n"));
    project.rebuild(&format!(
        "packages.relay = true\n[services.slipd]\naddress = '192.168.2.1'\npeer = '{peer}'\n{settings}"
    ));
    project
}

/// How far the ground's ports for a boat lie above the boat's own.
fn offset(index: usize) -> usize {
    10_000 * (index + 1)
}

/// The ground's command, with each boat's ports forwarded to its relay.
fn forward(machine: &mut Machine<'_>, line: &OwnedFd, ports: &[Ports]) -> Command {
    let (mut forwards, mut mirrors) = (String::new(), Vec::new());
    for (index, ports) in ports.iter().enumerate() {
        machine.ports = ports.clone();
        let command = machine.command("stdio");
        let words: Vec<_> = command.get_args().map(|word| word.to_str().unwrap()).collect();
        for option in words.iter().flat_map(|word| word.split(',')) {
            if let Some((start, port)) = option.rsplit_once(':').filter(|_| option.contains("fwd="))
            {
                forwards += &format!(",{start}:{}", port.parse::<usize>().unwrap() + offset(index));
            }
        }
        for pair in words.windows(2).filter(|pair| pair[1].contains("=copies")) {
            let renamed = pair[1].replace("=copies", &format!("=copies{index}"));
            mirrors.push(pair[0].to_owned());
            mirrors.push(renamed.replace("id=mirror", &format!("id=mirror{index}")));
        }
    }
    machine.ports = Ports::default();
    let plain = attach(machine, line);
    let mut command = Command::new(plain.get_program());
    for word in plain.get_args().map(|word| word.to_str().unwrap()) {
        command.arg([word, if word.starts_with("user,") { &forwards } else { "" }].concat());
    }
    command.args(mirrors);
    command
}

/// The two ends of a guest's serial line. QEMU's holds a few bytes only, as a UART does.
fn line() -> (UnixStream, OwnedFd) {
    let (own, qemus) = UnixStream::pair().unwrap();
    set_socket_send_buffer_size(&qemus, 16 * 1024).unwrap();
    fcntl_setfd(&qemus, FdFlags::empty()).unwrap();
    (own, qemus.into())
}

fn attach(machine: &mut Machine<'_>, line: &OwnedFd) -> Command {
    machine.radio = "chardev:line".to_owned();
    let mut command = machine.command("stdio");
    command.args(["-chardev", &format!("socket,id=line,fd={}", line.as_raw_fd())]);
    command
}
