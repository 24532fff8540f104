//! The command line: one file for each command.

mod can;
mod distribution;
mod drive;
mod log;
mod mission;
mod replay;
mod sim;
mod tune;
mod values;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::{Parser, Subcommand};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use vehicle_link::Mission;
use vehicle_manifest::Vehicle;
use vehicle_support::{Context, Error, Result};

pub use distribution::Distribution;

use crate::output;

/// Simulates, drives and reads the logs of the vehicles that vehicle-builder builds.
#[derive(Parser)]
#[command(name = "vehicle-ground", version)]
struct Arguments {
    /// The project folder, with vehicles/
    #[arg(short = 'C', value_name = "PROJECT_DIR", default_value = ".", global = true)]
    project: PathBuf,
    #[command(flatten)]
    distribution: Distribution,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Sail a vehicle's autopilot against a model of the boat
    Sim(sim::Arguments),
    /// Watch, convert or replay a vehicle's CAN bus
    #[command(subcommand)]
    Can(can::Command),
    /// Give a boat one order, and follow it
    Drive(drive::Arguments),
    /// Sum up, convert or plot a vehicle's logs
    Log(log::Arguments),
    /// Convert mission files
    #[command(subcommand)]
    Mission(mission::Command),
    /// Fit a hull to the log of a manoeuvre, and print the settings that suit it
    Tune(tune::Arguments),
}

fn read_mission(path: &Path) -> Result<Mission> {
    let reading = crate::mission::read(path)?;
    reading.notes.iter().for_each(|note| output::note(note));
    if reading.mission.waypoints().is_empty() {
        return Err(Error::new(format!("{} has no waypoints", path.display())));
    }
    Ok(reading.mission)
}

/// A flag that is set when the program is asked to end.
pub fn catch_signals() -> Result<Arc<AtomicBool>> {
    let flag = Arc::default();
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        signal_hook::flag::register(signal, Arc::clone(&flag)).context("cannot catch signals")?;
    }
    Ok(flag)
}

fn run(arguments: &Arguments) -> Result<()> {
    let vehicle = |name: &str| {
        Vehicle::load(&arguments.distribution.beneath(&arguments.project)?, name, None)
    };
    match &arguments.command {
        Command::Sim(it) => sim::run(&vehicle(&it.name)?, it),
        Command::Can(it) => can::run(it, vehicle),
        Command::Drive(it) => drive::run(&vehicle(&it.name)?, it),
        Command::Log(it) => log::run(it),
        Command::Mission(it) => mission::run(it),
        Command::Tune(it) => tune::run(&vehicle(&it.name)?, it),
    }
}

pub fn main() -> ExitCode {
    match run(&Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            error.report();
            ExitCode::FAILURE
        }
    }
}
