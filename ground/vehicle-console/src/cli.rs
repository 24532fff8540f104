//! The command line, and the fleet that it names.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use vehicle_ground::cli::Distribution;
use vehicle_ground::mission;
use vehicle_manifest::Vehicle;
use vehicle_manifest::options::{Address, KeyOptions};
use vehicle_pilot::Options;
use vehicle_support::{Error, Result, suggest};

use crate::console::Console;
use crate::control::{Radio, Station};
use crate::demo::Simulator;
use crate::map::background::Background;
use crate::plan::drafts::Drafts;
use crate::profile::Profile;
use crate::replay::Replay;
use crate::window;

/// Shows and commands any number of boats on one map. F1 lists the keys.
#[derive(Parser)]
#[command(name = "vehicle-console", version)]
struct Arguments {
    /// The vehicles [default: those of --host, or else all that have an autopilot]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Simulate the boats
    #[arg(long, conflicts_with_all = ["via", "host"])]
    sim: bool,
    /// Reach the boats over this link of their manifests, such as eth0 or radio
    #[arg(long, value_name = "LINK")]
    via: Option<String>,
    /// Reach one boat at this address; may be repeated
    #[arg(long, value_name = "NAME=HOST[:PORT]", value_parser = named)]
    host: Vec<(String, String)>,
    /// Open a mission for one boat; may be repeated
    #[arg(long, value_name = "NAME=FILE", value_parser = named)]
    mission: Vec<(String, String)>,
    /// A PNG or JPEG image with a world file, or a folder of Z/X/Y tiles
    #[arg(long, value_name = "PATH")]
    background: Option<PathBuf>,
    /// Replay a log file, or a folder of them. This needs no boat
    #[arg(long, value_name = "PATH")]
    replay: Option<PathBuf>,
    /// The project folder, with vehicles/
    #[arg(short = 'C', value_name = "PROJECT_DIR", default_value = ".")]
    project: PathBuf,
    #[command(flatten)]
    distribution: Distribution,
    #[command(flatten)]
    keys: KeyOptions,
}

fn named(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("put the vehicle's name and `=` before it")?;
    Ok((name.to_owned(), value.to_owned()))
}

impl Arguments {
    fn vehicles(&self) -> Result<Vec<Vehicle>> {
        let project = self.distribution.beneath(&self.project)?;
        let mut names = self.names.clone();
        let is_whole_fleet = names.is_empty()
            && (self.sim || self.via.is_some() || (self.host.is_empty() && self.replay.is_none()));
        if is_whole_fleet {
            names = project.fleet()?;
        }
        let mut vehicles: Vec<Vehicle> = Vec::new();
        for name in names.iter().chain(self.host.iter().map(|(name, _)| name)) {
            if vehicles.iter().all(|loaded| loaded.name != *name) {
                vehicles.push(Vehicle::load(&project, name, None)?);
            }
        }
        vehicles.retain(|vehicle| !is_whole_fleet || vehicle.autopilot().is_some());
        Ok(vehicles)
    }

    fn address(&self, vehicle: &Vehicle) -> Result<SocketAddr> {
        let host =
            self.host.iter().rfind(|(name, _)| *name == vehicle.name).map(|(_, host)| host.clone());
        if host.is_some() || self.via.is_some() {
            return Address { via: self.via.clone(), host: Vec::from_iter(host) }
                .resolve(vehicle, "console");
        }
        let error = Error::new(format!("say how to reach {}", vehicle.name)).note("--sim");
        let links = vehicle.links().into_iter().map(|(name, at)| format!("--via {name} ({at})"));
        Err(links.fold(error, Error::note).note(format!("--host {}=HOST[:PORT]", vehicle.name)))
    }
}

fn run(arguments: &Arguments) -> Result<()> {
    let (mut stations, mut simulators) = (Vec::new(), Vec::new());
    let vehicles = arguments.vehicles()?;
    for (rank, vehicle) in vehicles.iter().enumerate() {
        let profile = Profile::of(vehicle, rank)?;
        let (address, keys) = if arguments.sim {
            let key = std::array::from_fn(|_| fastrand::u8(..));
            simulators.push(Simulator::launch(vehicle, rank, key)?);
            (simulators[rank].address, vec![key])
        } else {
            let (address, keys) = (arguments.address(vehicle)?, arguments.keys.existing()?);
            (address, keys.iter().map(|key| key.console_key(&vehicle.name)).collect())
        };
        let mut station = Station::new(profile, keys);
        if let Some(autopilot) = vehicle.autopilot() {
            station.margin_m = autopilot.with_settings(Options::read)?.margin_m;
        }
        stations.push((address, station));
    }
    // Every file is read before a boat is called, so that a slip costs nothing.
    let mut missions = Vec::new();
    for (name, path) in &arguments.mission {
        let names: Vec<_> = vehicles.iter().map(|vehicle| &vehicle.name).collect();
        let boat = names.iter().position(|known| *known == name).ok_or_else(|| {
            Error::new(format!("`{name}` is none of this console's boats"))
                .note(suggest(name, &names))
        })?;
        missions.push((boat, mission::read(path.as_ref())?));
    }
    let background = arguments.background.as_deref().map(Background::open).transpose()?;
    let replay = arguments.replay.as_deref().map(Replay::read).transpose()?;

    let mut console = Console::new(Radio::start(stations)?);
    for (boat, simulator) in console.boats.iter_mut().zip(&simulators) {
        boat.plan.load(simulator.sample_mission());
    }
    console.keep_drafts(Drafts::in_state_folder(arguments.sim)?);
    missions.into_iter().for_each(|(boat, reading)| console.take_mission(boat, reading));
    console.background = background;
    replay.into_iter().for_each(|replay| console.take_replay(replay));
    console.greet();
    let ending = window::run(&mut console, |_, _| {});
    console.shut_down().and(ending)
}

pub fn main() -> ExitCode {
    run(&Arguments::parse())
        .inspect_err(Error::report)
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
