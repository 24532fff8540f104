//! `drive`

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use serde_json::json;
use vehicle_link::{Action, Mission, Mode, Order, Refusal, Report};
use vehicle_manifest::Vehicle;
use vehicle_manifest::options::{Address, KeyOptions};
use vehicle_model::Operator;
use vehicle_support::{Error, Result};
use vehicle_wire::geo;

use super::{catch_signals, read_mission, values};
use crate::console::Console;
use crate::output::say;
use crate::words;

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
            (Verb::Path, _) => Some(enter(Mode::Path)),
            (Verb::Grex, _) => Some(enter(Mode::Grex)),
            (Verb::Hold, _) => Some(enter(Mode::Hold)),
            (Verb::Home, _) => Some(enter(Mode::Home)),
            (Verb::Reset, _) => Some(Order { action: Action::ResetNodes, ..Order::default() }),
        };
        if matches!(self.order, Verb::Goto1 | Verb::Play | Verb::Path) != self.mission.is_some() {
            return Err(Error::new(
                "`goto1`, `play` and `path` need --mission, and no other order takes it",
            ));
        }
        Ok(order)
    }

    fn show(&self, report: &Report) {
        let ((lat, lon), alarms) = (report.position.degrees(), words::alarms(report.alarms.bits));
        let speed = f64::from(report.north_mm_s).hypot(report.east_mm_s.into()).round() / 1000.0;
        let [port, starboard] = [report.port, report.starboard].map(|it| f64::from(it) / 100.0);
        let (mode, heading) = (report.mode.name(), f64::from(report.heading_cdeg) / 100.0);
        say(&if self.json {
            json!({
                "mode": mode, "cause": report.cause.name(), "alarms": alarms,
                "lat": lat, "lon": lon, "heading": heading, "speed": speed,
                "port": port, "starboard": starboard, "batteries": report.batteries,
                "waypoint": report.waypoint, "cross_track_m": f64::from(report.cross_track_cm) / 100.0,
                "log_free_mb": report.log_free_mb, "dropped": report.dropped,
            })
            .to_string()
        } else {
            let alarms = if alarms.is_empty() { "none".to_owned() } else { alarms.join(" ") };
            format!(
                "{mode:7} {lat:.7} {lon:.7} {heading:5.1}° {speed:.2} m/s  thrust {port:4.0}% {starboard:4.0}%  alarms: {alarms}"
            )
        });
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
    while !stop.load(Ordering::Relaxed) {
        let Some(report) = console.exchange()? else {
            console.check_silence(arguments.timeout)?;
            continue;
        };
        let now = console.now();
        let outcome = operator.step(&mut console.client, now);
        // Reports come about a second apart, so waiting a whole one would skip every other.
        if now >= next_line || outcome.is_some() {
            arguments.show(&report);
            next_line = now + 800;
        }
        if let Some(outcome) = outcome {
            return words::verdict(outcome, order.mode);
        }
    }
    arguments.show(&stop_boat(console)?);
    match arguments.mission {
        Some(_) => Err(Error::new("interrupted before the mission's end; the boat is idle")),
        None => Ok(()),
    }
}

pub fn run(vehicle: &Vehicle, arguments: &Arguments) -> Result<()> {
    let order = arguments.order()?;
    let address = arguments.address.resolve(vehicle, "console")?;
    let mission = arguments.mission.as_deref().map(read_mission).transpose()?;
    let keys: Vec<_> =
        arguments.keys.existing()?.iter().map(|key| key.console_key(&vehicle.name)).collect();
    // Until the boat has answered nothing is ordered, so a signal may simply end the program.
    let (mut console, report) = Console::meet(address, &keys, arguments.timeout)?;
    let Some(order) = order else {
        arguments.show(&report);
        return Ok(());
    };
    follow(&mut console, order, mission, arguments, &*catch_signals()?)
}
