//! `boot`, and the options that `test` shares with it.

use std::fs::{File, TryLockError};
use std::path::PathBuf;
use std::process::Command;
use std::thread;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use signal_hook::consts::{SIGHUP, SIGTERM};
use signal_hook::iterator::Signals;
use vehicle_update::card::Card;

use super::{Context, print};
use crate::boot::{self, Machine, Ports};
use crate::image::disk::{Sparse, boot_area};
use crate::image::outputs::{self, DISK};
use crate::manifest::Vehicle;
use crate::sail;
use crate::support::{Context as _, Error, Result, tail};

/// The guest's disk, in the output folder. It keeps /log and updates from one boot to the next.
const LASTING_DISK: &str = "qemu-disk.img";

#[derive(clap::Args)]
pub(super) struct Arguments {
    name: String,
    /// Give no console: print one line when ready, then run until SIGTERM
    #[arg(long)]
    headless: bool,
    /// Make that line a JSON object of the loopback ports that lead to the guest
    #[arg(long, requires = "headless")]
    json: bool,
    /// Put a simulated boat on the CAN bus. This boots the last build, not the disk's
    #[arg(long)]
    sail: bool,
    /// Start from a new copy of disk.img, dropping the guest's /log and updates
    #[arg(long)]
    fresh: bool,
    #[command(flatten)]
    options: Options,
}

#[derive(clap::Args)]
pub(super) struct Options {
    /// The guest's RAM [default: the board's qemu.memory_mb]
    #[arg(long, value_name = "MB", value_parser = clap::value_parser!(u32).range(4..=65536))]
    memory: Option<u32>,
    /// Use KVM instead of emulating the CPU
    #[arg(long)]
    kvm: bool,
    /// How long to wait for the ready line
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    timeout: u32,
}

impl Options {
    pub fn timeout(&self) -> Duration {
        Duration::from_secs(self.timeout.into())
    }

    /// The machine that boots the files in `out/NAME/` as they are.
    pub fn machine<'a>(&self, context: &Context, vehicle: &'a Vehicle) -> Result<Machine<'a>> {
        let mut machine = Machine::new(vehicle, &context.project.out_folder(&vehicle.name))?;
        context.require(|| boot::needs(vehicle), |findings| findings)?;
        machine.record.warn_if_stale(vehicle);
        machine.memory_mb = self.memory.unwrap_or(machine.memory_mb);
        machine.kvm = self.kvm;
        Ok(machine)
    }
}

pub(super) fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    let vehicle = context.vehicle(&arguments.name)?;
    let mut machine = arguments.options.machine(context, &vehicle)?;
    // The lock lasts as long as this command, and keeps --fresh from a running guest's disk too.
    let turn = File::open(&machine.outputs).cannot("open", &machine.outputs)?;
    if vehicle.disk.is_some() {
        if matches!(turn.try_lock(), Err(TryLockError::WouldBlock)) {
            let error = Error::new(format!("{} is running already", vehicle.name));
            return Err(error.note(format!("only one guest at a time can have {LASTING_DISK}")));
        }
        machine.disk = Some(lasting_disk(&machine, arguments)?);
        machine.from_disk = true;
    }
    let scratch = tempfile::tempdir().context("cannot make a temporary folder")?;
    if arguments.sail {
        sail::add_model(&mut machine, scratch.path())?;
    }
    if !machine.cards().is_empty() {
        machine.ports = Ports::open(&vehicle)?;
    }
    let ports =
        machine.ports.named.iter().map(|(name, port)| format!(", {name} at 127.0.0.1:{port}"));
    let ports: String = ports.collect();
    if !arguments.headless {
        eprintln!("Booting {}{ports}. To leave, press Ctrl-A and then X.", vehicle.name);
        if !vehicle.board.qemu.reset_on.is_empty() {
            eprintln!("It cannot restart itself: press Ctrl-A and then C, and type system_reset.");
        }
        return run_in_foreground(machine.command("mon:stdio"));
    }

    let mut guest = machine.start(machine.command("stdio"))?;
    let hostname = &machine.record.hostname;
    // The disk may hold another build, with another hostname.
    let ready = guest.wait_until_ready("", arguments.options.timeout());
    let outcome =
        ready.map_err(|it| it.note("on a slow host, give a longer --timeout")).and_then(|()| {
            let json = serde_json::json!(machine.ports.named);
            print(&if arguments.json {
                format!("{json}\n")
            } else {
                format!("{hostname} ready{ports}\n")
            });
            guest.wait_for_exit(None).and(Err(Error::new("the guest stopped")))
        });
    if guest.was_interrupted() {
        return Ok(());
    }
    outcome.map_err(|error| error.note(format!("the serial log ends:\n{}", tail(&guest.log(), 40))))
}

fn lasting_disk(machine: &Machine<'_>, arguments: &Arguments) -> Result<PathBuf> {
    let path = machine.outputs.join(LASTING_DISK);
    if arguments.fresh || !path.exists() {
        machine.copy_card(&Sparse::load(&outputs::require(&machine.outputs, DISK)?)?, &path)?;
        return Ok(path);
    }
    let disk = Sparse::load(&path)?;
    let disk = boot_area(&disk);
    let header = Card::open(&disk).and_then(|card| card.header(card.default_slot()?));
    if !arguments.sail
        && header.ok().flatten().is_none_or(|header| header.build != machine.record.build)
    {
        eprintln!(
            "warning: {LASTING_DISK} does not hold the last build; push that, or give --fresh"
        );
    }
    Ok(path)
}

/// Gives QEMU the terminal. The builder stays to relay FTP, and takes QEMU with it if told to end.
fn run_in_foreground(mut command: Command) -> Result<()> {
    let mut signals = Signals::new([SIGHUP, SIGTERM]).context("cannot catch signals")?;
    let mut qemu = command.spawn().context("cannot run QEMU")?;
    let pid = Pid::from_child(&qemu);
    thread::spawn(move || signals.forever().next().map(|_| kill_process(pid, Signal::TERM)));
    let status = qemu.wait().context("cannot wait for QEMU")?;
    if status.success() { Ok(()) } else { Err(Error::new(format!("QEMU ended with {status}"))) }
}
