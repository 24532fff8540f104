//! `boot`, and the options that `test` shares with it.

use std::os::unix::process::CommandExt;
use std::time::Duration;

use super::{Context, print};
use crate::boot::{self, Guest, Machine};
use crate::image::outputs;
use crate::manifest::Vehicle;
use crate::run::install;
use crate::support::{Context as _, Error, Result, tail};

/// The guest's disk, in the output folder. It keeps /log from one boot to the next.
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
        install::require(&context.provide(|| boot::needs(vehicle), |findings| findings)?)?;
        if machine.record.manifest != outputs::manifest_digest(vehicle) {
            eprintln!(
                "warning: the manifest has changed since `vehicle-builder build {}`",
                vehicle.name
            );
        }
        machine.memory_mb = self.memory.unwrap_or(machine.memory_mb);
        machine.kvm = self.kvm;
        Ok(machine)
    }
}

pub(super) fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    let vehicle = context.vehicle(&arguments.name)?;
    let mut machine = arguments.options.machine(context, &vehicle)?;
    let disk = machine.outputs.join(LASTING_DISK);
    if !disk.exists() {
        boot::disk::create(&disk)?;
    }
    machine.disk = Some(disk);
    if !arguments.headless {
        eprintln!("Booting {}. To leave, press Ctrl-A and then X.", vehicle.name);
        let cause = machine.command().args(["-serial", "mon:stdio"]).exec();
        return Err(cause).context("cannot run QEMU");
    }

    let mut guest = Guest::start(machine.command())?;
    let hostname = &machine.record.hostname;
    let outcome = guest.wait_until_ready(hostname, arguments.options.timeout()).and_then(|()| {
        print(&if arguments.json { "{}\n".to_owned() } else { format!("{hostname} ready\n") });
        guest.wait_for_exit(None).and(Err(Error::new("the guest stopped")))
    });
    if guest.was_interrupted() {
        return Ok(());
    }
    outcome.map_err(|error| error.note(format!("the serial log ends:\n{}", tail(&guest.log(), 40))))
}
