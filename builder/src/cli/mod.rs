//! The command line: one file for each command.

mod add;
mod boot;
mod build;
mod cache;
mod check;
mod compiling;
mod diff;
mod distribution;
mod doctor;
mod flash;
mod format_log;
mod key;
mod list;
mod logs;
mod manual;
mod menuconfig;
mod new;
mod profile;
mod push;
mod remote;
mod rollback;
mod run;
mod show;
mod size;
mod sources;
mod ssh;
mod status;
mod test;
mod trust;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::FalseyValueParser;
use clap::{CommandFactory, Parser, Subcommand};

pub use distribution::Distribution;
pub use vehicle_manifest::options::{Address, KeyOptions};

use crate::manifest::{Project, Vehicle};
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
    #[command(flatten)]
    distribution: Distribution,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// List the vehicles, boards, recipes and kernel fragments
    List,
    /// Write the manifest of a new vehicle
    New(new::Arguments),
    /// Start a recipe from a folder, an archive, a git repository or a Debian source package
    Add(add::Arguments),
    /// Print a vehicle's merged manifest, and where each value came from
    Show(show::Arguments),
    /// Check a vehicle's manifests and files, without building
    Check(check::Arguments),
    /// Check that the host has the tools to build and boot
    Doctor(doctor::Arguments),
    /// Build vehicles into out/NAME/
    Build(build::Arguments),
    /// Write a built image to a card, and verify it
    Flash(flash::Arguments),
    /// Change a vehicle's kernel settings in menus, and save the changes as a fragment
    Menuconfig(menuconfig::Arguments),
    /// Boot a built image in QEMU, with its serial console on this terminal
    Boot(boot::Arguments),
    /// Boot a built image in QEMU and run the smoke test
    Test(test::Arguments),
    /// Sail a built image in QEMU, and time the autopilot's critical path
    Profile(profile::Arguments),
    /// Show what takes the space in a built image
    Size(size::Arguments),
    /// Tell what differs between two builds
    Diff(diff::Arguments),
    /// Gather all that vehicles are built from, to hand on or to rebuild with --offline
    Sources(sources::Arguments),
    /// Update vehicles over FTP, and wait until each has kept the new build
    Push(push::Arguments),
    /// Show what vehicles run, and how their last updates ended
    Status(status::Arguments),
    /// Have a vehicle go back to the build in its other slot
    Rollback(rollback::Arguments),
    /// Fetch what is new in a vehicle's /log, or follow its system log
    Logs(logs::Arguments),
    /// Log in to a vehicle, or run a command there
    Ssh(ssh::Arguments),
    /// Compile one recipe's program, and run it on a vehicle from RAM
    Run(run::Arguments),
    /// Erase a vehicle's /log, and make its file system anew
    FormatLog(format_log::Arguments),
    /// Make or show the key that signs updates, or print an FTP password
    #[command(subcommand)]
    Key(key::Arguments),
    /// Show what takes the space in the cache, or prune it
    Cache(cache::Arguments),
    /// Print a shell's completions for this program
    Completions { shell: clap_complete::Shell },
    /// Print the manual page
    Manual,
    /// Print a JSON Schema for manifests, which editors can use
    Schema {
        #[arg(value_parser = ["vehicle", "board", "recipe"], default_value = "vehicle")]
        kind: String,
    },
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

    /// Gives what `inspect` finds, after installing what is missing if that is allowed.
    fn provide<T>(&self, inspect: impl Fn() -> T, findings: fn(&T) -> &Findings) -> Result<T> {
        let found = inspect();
        let installed = self.may_install && install::install(findings(&found))?;
        Ok(if installed { inspect() } else { found })
    }

    /// As [`Self::provide`], but fails if anything is still missing.
    fn require<T>(&self, inspect: impl Fn() -> T, findings: fn(&T) -> &Findings) -> Result<T> {
        let found = self.provide(inspect, findings)?;
        install::require(findings(&found)).map(|()| found)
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
    let project = arguments.distribution.beneath(&arguments.project)?;
    let context = Context { project, may_install: arguments.install };
    match arguments.command {
        Command::List => list::run(&context),
        Command::New(arguments) => new::run(&context, &arguments),
        Command::Add(arguments) => add::run(&context, &arguments),
        Command::Ssh(arguments) => ssh::run(&context, &arguments),
        Command::Run(arguments) => run::run(&context, &arguments),
        Command::Show(arguments) => show::run(&context, &arguments),
        Command::Check(arguments) => check::run(&context, &arguments),
        Command::Doctor(arguments) => doctor::run(&context, &arguments),
        Command::Build(arguments) => build::run(&context, &arguments),
        Command::Flash(arguments) => flash::run(&context, &arguments),
        Command::Boot(arguments) => boot::run(&context, &arguments),
        Command::Test(arguments) => test::run(&context, &arguments),
        Command::Push(arguments) => push::run(&context, &arguments),
        Command::Status(arguments) => status::run(&context, &arguments),
        Command::Rollback(arguments) => rollback::run(&context, &arguments),
        Command::Logs(arguments) => logs::run(&context, &arguments),
        Command::FormatLog(arguments) => format_log::run(&context, &arguments),
        Command::Key(arguments) => key::run(&context, &arguments),
        Command::Profile(arguments) => profile::run(&context, &arguments),
        Command::Size(arguments) => size::run(&context, &arguments),
        Command::Diff(arguments) => diff::run(&context, &arguments),
        Command::Sources(arguments) => sources::run(&context, &arguments),
        Command::Cache(arguments) => cache::run(&arguments),
        Command::Menuconfig(arguments) => menuconfig::run(&context, &arguments),
        Command::Completions { shell } => manual::completions(Arguments::command(), shell),
        Command::Manual => manual::page(Arguments::command()),
        Command::Schema { kind } => manual::schema(&context, &kind),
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
