//! `drive`

mod hazards;
mod report;

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use vehicle_link::{Action, Alarms, Mission, Mode, Order, Refusal, Report};
use vehicle_manifest::Vehicle;
use vehicle_manifest::options::{Address, KeyOptions};
use vehicle_model::{Operator, Outcome};
use vehicle_pilot::{Config, Options};
use vehicle_support::{Error, Result};
use vehicle_wire::geo;

use super::{catch_signals, read_mission, values};
use crate::console::Console;
use crate::output::{note, say};
use crate::{tune, words};
pub(super) use hazards::note_hazards;

/// How long the boat gets to confirm the stop that Ctrl-C orders, beyond two round trips.
const STOP_PATIENCE: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Verb {
    /// Print one report, and order nothing
    Status,
    /// Stop the propellers
    Idle,
    /// PORT STARBOARD: set each propeller's thrust, in percent
    Manual,
    /// DEG: hold a heading
    Heading,
    /// Go to the mission's first waypoint
    Goto1,
    /// Point at each of the mission's waypoints in turn
    Play,
    /// Hold the line between the mission's waypoints
    Path,
    /// Follow the GREX computer's headings
    Grex,
    /// Keep to the present position
    Hold,
    /// Return home
    Home,
    /// Stop, and reset the peripheral nodes
    Reset,
    /// Stop, and make the present position home
    SetHome,
    /// Sail the standard manoeuvre from here, whose log `tune` reads
    Manoeuvre,
}

#[derive(clap::Args)]
pub struct Arguments {
    pub name: String,
    order: Verb,
    /// The order's numbers
    #[arg(value_name = "NUMBER", allow_negative_numbers = true)]
    numbers: Vec<f64>,
    #[command(flatten)]
    address: Address,
    /// The mission file for goto1, play and path
    #[arg(long, value_name = "FILE")]
    mission: Option<PathBuf>,
    /// For play and path: carry on from where the boat left its mission
    #[arg(long)]
    resume: bool,
    /// Over the ground [default: the manifest's cruising speed]
    #[arg(long, value_name = "M_PER_S", value_parser = values::speed_mm_s)]
    speed: Option<u16>,
    /// Print each report as a line of JSON
    #[arg(long)]
    json: bool,
    /// How long the boat may be silent
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds, default_value = "10")]
    timeout: Duration,
    #[command(flatten)]
    keys: KeyOptions,
}

impl Arguments {
    /// Gives `None` for `status`.
    fn order(&self) -> Result<Option<Order>> {
        let enter = |mode| Order { speed_mm_s: self.speed.unwrap_or(0), ..Order::enter(mode) };
        let order = match (self.order, &self.numbers[..]) {
            (Verb::Manual, &[port, starboard])
                if port.abs() <= 100.0 && starboard.abs() <= 100.0 =>
            {
                let [port, starboard] = [port, starboard].map(|it| geo::round(it * 100.0) as i16);
                Some(Order { port, starboard, ..enter(Mode::Manual) })
            }
            (Verb::Manual, _) => {
                return Err(Error::new(
                    "`manual` takes PORT and STARBOARD, each from -100 to 100 percent",
                ));
            }
            (Verb::Heading, &[degrees]) if degrees.abs() <= 360.0 => Some(Order {
                heading_cdeg: geo::to_centidegrees(degrees.to_radians()),
                ..enter(Mode::Heading)
            }),
            (Verb::Heading, _) => {
                return Err(Error::new("`heading` takes one number, from -360 to 360 degrees"));
            }
            (_, [_, ..]) => return Err(Error::new("only `manual` and `heading` take numbers")),
            (Verb::Status, _) => None,
            (Verb::Idle, _) => Some(enter(Mode::Idle)),
            (Verb::Goto1, _) => Some(enter(Mode::GoToFirst)),
            (Verb::Play, _) => Some(enter(Mode::Play)),
            (Verb::Path | Verb::Manoeuvre, _) => Some(enter(Mode::Path)),
            (Verb::Grex, _) => Some(enter(Mode::Grex)),
            (Verb::Hold, _) => Some(enter(Mode::Hold)),
            (Verb::Home, _) => Some(enter(Mode::Home)),
            (Verb::SetHome, _) => Some(Order { waypoint: Order::SET_HOME, ..enter(Mode::Idle) }),
            (Verb::Reset, _) => Some(Order { action: Action::ResetNodes, ..Order::default() }),
        };
        if self.resume && !matches!(self.order, Verb::Play | Verb::Path) {
            return Err(Error::new("only `play` and `path` take --resume"));
        }
        let takes_mission = matches!(self.order, Verb::Goto1 | Verb::Play | Verb::Path);
        if takes_mission != self.mission.is_some() && !self.resume {
            return Err(Error::new(
                "`goto1`, `play` and `path` need --mission, and no other order takes it",
            ));
        }
        Ok(order)
    }

    fn show(&self, report: &Report, console: &Console) {
        say(&report::line(report, console.client.details(), self.json));
    }
}

/// Orders idle, and waits for the boat to confirm it.
fn stop_boat(console: &mut Console) -> Result<Report> {
    let (now, began) = (console.now(), Instant::now());
    console.client.set_mission(None, now);
    console.client.order(Order::enter(Mode::Idle), now);
    let patience = STOP_PATIENCE + Duration::from_millis(2 * console.client.round_trip_ms);
    while began.elapsed() < patience {
        if let Some(report) =
            console.exchange()?.filter(|_| console.client.outcome() == Some(Refusal::None))
        {
            return Ok(report);
        }
    }
    Err(Error::new("the boat has not confirmed the stop")
        .note("without a link it does what `on_link_loss` says"))
}

fn follow(
    console: &mut Console,
    order: Order,
    mission: Option<Mission>,
    arguments: &Arguments,
    stop: &AtomicBool,
) -> Result<()> {
    let (now, mut next_line) = (console.now(), 0);
    let mut operator = Operator::new(&mut console.client, mission, order, now);
    if console.client.is_mission_cut() {
        note(
            "the boat's release takes only waypoints and a fence: it will know nothing of this mission's obstacles, speeds, waits, arcs, repeats or return home",
        );
    }
    while !stop.load(Ordering::Relaxed) {
        let Some(report) = console.exchange()? else {
            console.check_silence(arguments.timeout)?;
            continue;
        };
        let now = console.now();
        let outcome = operator.step(&mut console.client, now);
        // Reports come about a second apart, so waiting a whole one would skip every other.
        if now >= next_line || outcome.is_some() {
            arguments.show(&report, console);
            next_line = now + 800;
        }
        match outcome {
            Some(Outcome::Refused(why)) if arguments.order == Verb::SetHome => {
                return Err(Error::new(format!("the boat keeps its old home: {}", why.name())));
            }
            Some(outcome) => {
                return words::detailed_verdict(outcome, order.mode, console.client.details());
            }
            None => {}
        }
    }
    arguments.show(&stop_boat(console)?, console);
    match order.mode {
        Mode::GoToFirst | Mode::Play | Mode::Path => {
            Err(Error::new("interrupted before the mission's end; the boat is idle"))
        }
        _ => Ok(()),
    }
}

/// The order to carry on, with the mission that the boat holds unless one is given.
fn resume(order: Order, mission: Option<&Mission>, report: &Report) -> Result<Order> {
    if report.mission == 0 {
        return Err(Error::new("the boat holds no mission to resume"));
    } else if mission.is_some_and(|mission| mission.id() != report.mission) {
        note(&format!(
            "the boat holds another mission; it carries on with waypoint {} of this one, or its last",
            report.waypoint + 1
        ));
    }
    Ok(Order { mission: report.mission, waypoint: Order::CARRY_ON, ..order })
}

/// The mission to send, which for the manoeuvre starts where the boat is. Its hazards are told.
fn complete_mission(
    vehicle: &Vehicle,
    arguments: &Arguments,
    mission: Option<Mission>,
    report: &Report,
) -> Result<Option<Mission>> {
    if mission.is_none() && arguments.order != Verb::Manoeuvre {
        return Ok(None);
    }
    let autopilot = vehicle
        .autopilot()
        .ok_or_else(|| Error::new(format!("{} has no autopilot", vehicle.name)))?;
    let config = autopilot.with_settings(Config::read)?;
    let mission = match mission {
        Some(mission) => mission,
        None if report.alarms.has(Alarms::NAVIGATION) => {
            return Err(Error::new(
                "the manoeuvre starts where the boat is, and there is no navigation",
            ));
        }
        None => {
            tune::manoeuvre(report.position, geo::from_centidegrees(report.heading_cdeg), &config)
        }
    };
    note_hazards(&mission, &config, &autopilot.with_settings(Options::read)?);
    Ok(Some(mission))
}

pub fn run(vehicle: &Vehicle, arguments: &Arguments) -> Result<()> {
    let order = arguments.order()?;
    let address = arguments.address.resolve(vehicle, "console")?;
    let mission = arguments.mission.as_deref().map(read_mission).transpose()?;
    let keys: Vec<_> =
        arguments.keys.existing()?.iter().map(|key| key.console_key(&vehicle.name)).collect();
    // Until the boat has answered nothing is ordered, so a signal may simply end the program.
    let (mut console, report) = Console::meet(address, &keys, arguments.timeout)?;
    let Some(mut order) = order else {
        arguments.show(&report, &console);
        return Ok(());
    };
    // Such a boat would take `set-home` for a plain stop, and confirm it.
    if console.client.details().is_none() && (arguments.resume || arguments.order == Verb::SetHome)
    {
        return Err(Error::new("the boat's release knows neither --resume nor `set-home`")
            .note("`vehicle-builder update` brings it up to date"));
    }
    if arguments.resume {
        order = resume(order, mission.as_ref(), &report)?;
    }
    let mission = complete_mission(vehicle, arguments, mission, &report)?;
    follow(&mut console, order, mission, arguments, &*catch_signals()?)
}
