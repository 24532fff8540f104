//! The command line: one file for each command.

mod boot;
mod build;
mod check;
mod doctor;
mod key;
mod list;
mod logs;
mod new;
mod profile;
mod push;
mod remote;
mod rollback;
mod show;
mod size;
mod status;
mod test;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::FalseyValueParser;
use clap::{Parser, Subcommand};

pub use key::KeyOptions;
pub use remote::Address;

use crate::manifest::{DISTRIBUTION, Kind, Project, Vehicle};
use crate::plan::host::Findings;
use crate::run::install;
use crate::support::Result;

/// Builds tiny Linux images for autonomous vehicles from TOML manifests.
#[derive(Parser)]
#[command(name = "vehicle-builder", version)]
struct Arguments {
    /// The project folder, with vehicles/, out/ and the lock file
    #[arg(short = 'C', value_name = "PROJECT_DIR", default_value = ".", global = true)]
    project: PathBuf,
    /// Install the Debian packages that the host lacks, instead of naming them
    #[arg(long, env = "VEHICLE_BUILDER_INSTALL", value_parser = FalseyValueParser::new(), global = true)]
    install: bool,
    /// The folder of the built-in vehicles, boards and recipes
    #[arg(long, env = "VEHICLE_BUILDER_DISTRIBUTION", hide = true, global = true)]
    #[arg(default_value = DISTRIBUTION)]
    distribution: PathBuf,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// List the vehicles, boards, recipes and kernel fragments
    List,
    /// Write the manifest of a new vehicle
    New(new::Arguments),
    /// Print a vehicle's merged manifest, and where each value came from
    Show(show::Arguments),
    /// Check a vehicle's manifests and files, without building
    Check(check::Arguments),
    /// Check that the host has the tools to build and boot
    Doctor(doctor::Arguments),
    /// Build vehicles into out/NAME/
    Build(build::Arguments),
    /// Boot a built image in QEMU, with its serial console on this terminal
    Boot(boot::Arguments),
    /// Boot a built image in QEMU and run the smoke test
    Test(test::Arguments),
    /// Sail a built image in QEMU, and time the autopilot's critical path
    Profile(profile::Arguments),
    /// Show what takes the space in a built image
    Size(size::Arguments),
    /// Update a vehicle over FTP, and wait until it has kept the new build
    Push(push::Arguments),
    /// Show what a vehicle runs, and how its last update ended
    Status(status::Arguments),
    /// Have a vehicle go back to the build in its other slot
    Rollback(rollback::Arguments),
    /// Fetch what is new in a vehicle's /log
    Logs(logs::Arguments),
    /// Make or show the key that signs updates, or print an FTP password
    #[command(subcommand)]
    Key(key::Arguments),
}

/// What every command starts from.
struct Context {
    project: Project,
    may_install: bool,
}

impl Context {
    fn vehicle(&self, name: &str) -> Result<Vehicle> {
        Vehicle::load(&self.project, name, None)
    }

    /// The vehicles that can be built.
    fn vehicle_names(&self) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for name in self.project.names(Kind::Vehicle) {
            if self.project.load(Kind::Vehicle, &name)?.is_abstract.is_none() {
                names.push(name);
            }
        }
        Ok(names)
    }

    /// Gives what `inspect` finds, after installing what is missing if that is allowed.
    fn provide<T>(&self, inspect: impl Fn() -> T, findings: fn(&T) -> &Findings) -> Result<T> {
        let found = inspect();
        let installed = self.may_install && install::install(findings(&found))?;
        Ok(if installed { inspect() } else { found })
    }
}

/// Prints a command's result. A reader such as `head` may leave before the end.
fn print(text: &str) {
    let _ = std::io::stdout().write_all(text.as_bytes());
}

/// A size in the decimal kilobytes that the docs use.
fn kilobytes(bytes: usize) -> String {
    format!("{:.1} kB", bytes as f64 / 1000.0)
}

fn run(arguments: Arguments) -> Result<()> {
    let project = Project::open(&arguments.project, &arguments.distribution)?;
    let context = Context { project, may_install: arguments.install };
    match arguments.command {
        Command::List => list::run(&context),
        Command::New(arguments) => new::run(&context, &arguments),
        Command::Show(arguments) => show::run(&context, &arguments),
        Command::Check(arguments) => check::run(&context, &arguments),
        Command::Doctor(arguments) => doctor::run(&context, &arguments),
        Command::Build(arguments) => build::run(&context, &arguments),
        Command::Boot(arguments) => boot::run(&context, &arguments),
        Command::Test(arguments) => test::run(&context, &arguments),
        Command::Push(arguments) => push::run(&context, &arguments),
        Command::Status(arguments) => status::run(&context, &arguments),
        Command::Rollback(arguments) => rollback::run(&context, &arguments),
        Command::Logs(arguments) => logs::run(&context, &arguments),
        Command::Key(arguments) => key::run(&context, &arguments),
        Command::Profile(arguments) => profile::run(&context, &arguments),
        Command::Size(arguments) => size::run(&context, &arguments),
    }
}

pub fn main() -> ExitCode {
    match run(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            error.report();
            ExitCode::FAILURE
        }
    }
}
