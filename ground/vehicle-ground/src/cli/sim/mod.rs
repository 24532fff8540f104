//! `sim`

mod flaws;

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use vehicle_link::{Key, Mode, Order};
use vehicle_manifest::Vehicle;
use vehicle_manifest::options::KeyOptions;
use vehicle_model::{ClosedLoop, Flaws, Hull, Nodes, Weather};
use vehicle_pilot::Pilot;
use vehicle_support::{Error, Result};
use vehicle_wire::Millis;
use vehicle_wire::geo::Vector;

use super::drive::note_hazards;
use super::{catch_signals, read_mission, values};
use crate::output::say;
use crate::sim::external::External;
use crate::sim::fault::{Entry, Timetable};
use crate::sim::journal::Journal;
use crate::sim::mission_run::MissionRun;
use crate::sim::sockets::Sockets;
use crate::sim::track::{Track, Truth};
use crate::sim::{Simulation, damage};
use crate::tune::manoeuvre;
use flaws::FlawOptions;

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum Following {
    /// Hold the line between waypoints
    Path,
    /// Point at each waypoint in turn
    Play,
}

impl Following {
    pub fn mode(self) -> Mode {
        match self {
            Self::Path => Mode::Path,
            Self::Play => Mode::Play,
        }
    }
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("course").args(["mission", "manoeuvre"]))]
pub struct Arguments {
    pub name: String,
    /// Start at the first waypoint of this mission file, and sail it
    #[arg(long, value_name = "FILE")]
    mission: Option<PathBuf>,
    /// Sail the standard manoeuvre, whose --log `tune` reads
    #[arg(long)]
    manoeuvre: bool,
    /// How to follow the mission
    #[arg(long, default_value = "path", requires = "mission")]
    mode: Following,
    /// Over the ground [default: the manifest's cruising speed]
    #[arg(long, value_name = "M_PER_S", value_parser = values::speed_mm_s, requires = "mission")]
    speed: Option<u16>,
    /// The water's speed, and where it flows to
    #[arg(long, value_name = "M_PER_S,TOWARDS_DEG", value_parser = values::flow)]
    current: Option<Vector>,
    /// The air's speed, and where it blows to
    #[arg(long, value_name = "M_PER_S,TOWARDS_DEG", value_parser = values::flow)]
    wind: Option<Vector>,
    /// Scale the sensors' noise; 0 turns it off
    #[arg(long, value_name = "FACTOR", value_parser = values::noise)]
    noise: Option<f64>,
    /// Choose the noise and the losses; the same seed gives the same track
    #[arg(long)]
    seed: Option<u64>,
    /// Break something: navigation, no-fix, silent-node:NODE, bad-node:NODE, fouled:SIDE,
    /// link-loss:SHARE, can-loss:SHARE, queue-full, bus-off, gps-freeze, gps-jump:METRES,
    /// compass-turn:DEG, compass-freeze, dead:SIDE, reversed:SIDE, swapped, aground,
    /// battery:PERCENT, sounder or restart
    #[arg(long, value_name = "KIND@START_S[+LENGTH_S]")]
    fault: Vec<Entry>,
    /// End after this much simulated time
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    duration: Option<Duration>,
    /// Go on for this long after the mission has ended
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds, requires = "course")]
    linger: Option<Duration>,
    /// Run as fast as possible, and serve neither console nor GREX
    #[arg(long, conflicts_with_all = ["listen", "grex"])]
    fast: bool,
    /// Write the true track, one row for each control cycle
    #[arg(long, value_name = "OUT.csv")]
    track: Option<PathBuf>,
    /// Write the autopilot's log, as the file `control` in this folder
    #[arg(long, value_name = "DIR")]
    log: Option<PathBuf>,
    /// Serve consoles here [default: 127.0.0.1 and the manifest's port]
    #[arg(long, value_name = "ADDRESS:PORT")]
    listen: Option<SocketAddr>,
    /// Serve the GREX computer here [default: 127.0.0.1 and the manifest's port]
    #[arg(long, value_name = "ADDRESS:PORT")]
    grex: Option<SocketAddr>,
    /// Listen here for another program's model of the boat
    #[arg(long, value_name = "ADDRESS:PORT", conflicts_with_all = ["current", "wind", "noise"])]
    external: Option<SocketAddr>,
    /// How long that model may be silent
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds, default_value = "10", requires = "external")]
    timeout: Duration,
    #[command(flatten)]
    keys: Box<KeyOptions>,
    #[command(flatten)]
    flaws: Box<FlawOptions>,
}

fn millis(duration: Duration) -> Millis {
    (duration.as_secs_f64() * 1000.0).round() as Millis
}

fn open_sockets(vehicle: &Vehicle, arguments: &Arguments) -> Result<Sockets> {
    let local = |name| SocketAddr::from((Ipv4Addr::LOCALHOST, vehicle.port(name).unwrap_or(0)));
    Sockets::open(
        arguments.listen.unwrap_or(local("console")),
        arguments.grex.unwrap_or(local("grex")),
    )
    .map_err(|error| {
        error.note("--listen and --grex choose other addresses, and port 0 is any free one")
    })
}

fn assemble(vehicle: &Vehicle, arguments: &Arguments) -> Result<Simulation> {
    let (autopilot, model) = vehicle.simulation()?;
    let hull = model.with_settings(Hull::read)?;
    let noise = arguments
        .noise
        .map_or_else(|| model.with_settings(|settings| settings.decimal("noise")), Ok)?;
    let seed = arguments.seed.map_or_else(
        || model.with_settings(|settings| settings.number("seed").map(u64::from)),
        Ok,
    )?;
    let weather = Weather {
        current: arguments.current.unwrap_or(hull.weather.current),
        wind: arguments.wind.unwrap_or(hull.weather.wind),
    };
    let mission = arguments.mission.as_deref().map(read_mission).transpose()?;
    let (key, session) = if arguments.fast {
        (Key::default(), 1)
    } else {
        (arguments.keys.existing_or_new()?[0].console_key(&vehicle.name), fastrand::u64(1..))
    };
    let pilot = autopilot.with_settings(|settings| Pilot::read(settings, key, session))?;
    let mode = arguments.mode.mode();
    let order = Order { speed_mm_s: arguments.speed.unwrap_or(0), ..Order::enter(mode) };
    let mission = mission.or_else(|| {
        arguments.manoeuvre.then(|| manoeuvre(hull.position(), hull.heading, &pilot.config))
    });
    let mission_run = mission.map(|mission| {
        note_hazards(&mission, &pilot.config, &pilot.options);
        let mut run = MissionRun::new(mission, order, key, session);
        run.linger = arguments.linger.map_or(0, millis);
        run
    });
    let (position, heading) = mission_run
        .as_ref()
        .map_or((hull.position(), hull.heading), |run| run.start(&pilot.config));
    let hull = Hull::new(hull.particulars, Weather::default(), position, heading);
    let start = Truth { position, heading, speed: 0.0 };
    let mut nodes = Nodes::new(hull, noise, seed, ClosedLoop::START);
    nodes.flaws =
        arguments.flaws.apply(model.with_settings(Flaws::read)?, arguments.external.is_some());
    Ok(Simulation {
        // The losses get a seed of their own, or they would follow the noise.
        voyage: ClosedLoop::new(pilot, nodes, !seed),
        weather,
        faults: Timetable::with_entries(&arguments.fault, key, session),
        errand: mission_run,
        duration: arguments.duration.map(millis),
        shore: (!arguments.fast).then(|| open_sockets(vehicle, arguments)).transpose()?,
        external: arguments
            .external
            .map(|address| External::open(address, arguments.timeout, start))
            .transpose()?,
        track: Track::default(),
    })
}

pub fn run(vehicle: &Vehicle, arguments: &Arguments) -> Result<()> {
    let is_aground = |entry: &Entry| matches!(entry, Entry::Damage(damage::Kind::Aground, _));
    if arguments.external.is_some() && arguments.fault.iter().any(is_aground) {
        return Err(Error::new(
            "`aground` cannot reach an external model, which moves the hull itself",
        ));
    }
    let mut simulation = assemble(vehicle, arguments)?;
    if arguments.fast && arguments.duration.is_none() {
        let never = Error::new("with --fast this would never end");
        match &simulation.errand {
            None => return Err(never.note("give --mission or --duration")),
            Some(run) if run.is_endless() => {
                return Err(never.note("the mission waits or repeats for ever, so give --duration"));
            }
            Some(_) => {}
        }
    }
    simulation.prepare()?;
    if let Some(path) = &arguments.track {
        simulation.track = Track::create(path, arguments.mission.as_slice())?;
    }
    let mut journal = match &arguments.log {
        Some(folder) => Journal::create(folder, arguments.mission.as_slice())?,
        None => Journal::default(),
    };
    let stop = catch_signals()?;
    let mut addresses =
        Vec::from_iter(simulation.shore.as_ref().map(Sockets::addresses).transpose()?);
    if let Some(external) = &simulation.external {
        addresses.push(format!("model={}", external.address()?));
    }
    if !addresses.is_empty() {
        say(&format!("ready {}", addresses.join(" ")));
    }
    let began = Instant::now();
    let ending = simulation.run_and_log(&stop, &mut journal);
    say(&simulation.track.summary(began.elapsed().as_secs_f64()));
    if let Some(external) = &simulation.external {
        say(&format!("dropped      {} of the model's packets", external.dropped));
    }
    ending
}
