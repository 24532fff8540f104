//! `can replay`

use std::io::Write;
use std::path::PathBuf;

use vehicle_log::records::Task;
use vehicle_manifest::Vehicle;
use vehicle_pilot::{Config, Options};
use vehicle_support::{Context, Error, Result};
use vehicle_wire::decimal::Scaled;

use super::sim::Following;
use super::{read_mission, values};
use crate::can::recording::{Entry, Recording};
use crate::can::replay::{Cycle, Orders, Replay};
use crate::output::{self, note, say};
use crate::words::count;

#[derive(clap::Args)]
pub struct Arguments {
    pub name: String,
    /// A folder with the black box and the autopilot's log, or a recording of the bus alone
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Without the autopilot's log: the mission that the boat set out on
    #[arg(long, value_name = "FILE")]
    mission: Option<PathBuf>,
    /// How it followed that mission
    #[arg(long, default_value = "path", requires = "mission")]
    mode: Following,
    /// Its speed on that mission [default: the manifest's cruising speed]
    #[arg(long, value_name = "M_PER_S", value_parser = values::speed_mm_s, requires = "mission")]
    speed: Option<u16>,
    /// The largest difference that counts as the same thrust
    #[arg(long, value_name = "PERCENT", default_value_t = 0.5)]
    tolerance: f64,
    /// Write both thrusts for each cycle
    #[arg(long, value_name = "OUT.csv")]
    csv: Option<PathBuf>,
}

fn prepare(vehicle: &Vehicle, arguments: &Arguments, recording: &Recording) -> Result<Replay> {
    let autopilot = vehicle
        .autopilot()
        .ok_or_else(|| Error::new(format!("{} has no autopilot", vehicle.name)))?;
    let (config, mut orders) = (autopilot.with_settings(Config::read)?, Orders::default());
    let options = autopilot.with_settings(Options::read)?;
    if let Some(path) = &arguments.mission {
        let speed_m_s = arguments.speed.unwrap_or((config.cruise_m_s * 1000.0).round() as u16);
        let task = Task { mode: arguments.mode.mode() as u8, speed_m_s, ..Task::default() };
        return Ok(
            Replay::new(config, orders, Some((read_mission(path)?, task))).with_options(options)
        );
    }
    recording.each(false, &mut |entry| {
        if let Entry::Other(row) = entry {
            orders.take_row(&row);
        }
        Ok(())
    })?;
    if orders.is_empty() {
        return Err(Error::new("the bus alone does not tell what the boat was ordered to do")
            .note("add the autopilot's log, `control`, or give --mission"));
    }
    Ok(Replay::new(config, orders, None).with_options(options))
}

fn write_csv(out: &mut dyn Write, cycles: &[Cycle]) -> std::io::Result<()> {
    writeln!(out, "time,mode,port,starboard,replayed_port,replayed_starboard")?;
    for Cycle { time, mode, recorded, replayed } in cycles {
        let thrusts = [*recorded, *replayed].concat().into_iter();
        let cells: String = thrusts.map(|side| format!(",{}", Scaled(side.into(), 2))).collect();
        writeln!(out, "{},{}{cells}", Scaled(*time, 6), mode.name())?;
    }
    out.flush()
}

pub fn run(vehicle: &Vehicle, arguments: &Arguments) -> Result<()> {
    if !(0.0..=200.0).contains(&arguments.tolerance) {
        return Err(Error::new("--tolerance runs from 0 to 200 percent"));
    }
    let recording = Recording::find(&arguments.paths)?;
    let (mut replay, mut cycles) = (prepare(vehicle, arguments, &recording)?, Vec::new());
    recording.each(true, &mut |entry| {
        if let Entry::Frame(frame) = entry {
            cycles.extend(replay.take(&frame));
        }
        Ok(())
    })?;
    if replay.unknown > 0 {
        note(&format!(
            "passed over {}, whose orders are in no log",
            count(replay.unknown, "cycle")
        ));
    }
    let Some(worst) = cycles.iter().map(Cycle::difference_percent).reduce(f64::max) else {
        return Err(Error::new("there is no cycle to compare, since the boat is never under way")
            .note("or else the recording lacks the computer's thrust or its acknowledgements"));
    };
    if let Some(path) = &arguments.csv {
        recording.spare(path)?;
        let mut out = output::create(path, arguments.mission.as_slice())?;
        write_csv(&mut out, &cycles).cannot("write", path)?;
    }
    say(&format!(
        "{} under way; the thrust differs by at most {worst:.2}%",
        count(cycles.len(), "cycle")
    ));
    let mut differing =
        cycles.iter().filter(|cycle| cycle.difference_percent() > arguments.tolerance);
    let Some(first) = differing.next() else { return Ok(()) };
    let [recorded, replayed] = [first.recorded, first.replayed]
        .map(|thrust| thrust.map(|side| format!("{}%", Scaled(side.into(), 2))).join(" and "));
    let cycles = count(1 + differing.count(), "cycle");
    Err(Error::new(format!("in {cycles} the thrust differs by more than {}%", arguments.tolerance))
        .note(format!(
            "first at {} in {} mode: recorded {recorded}, replayed {replayed}",
            Scaled(first.time, 6),
            first.mode.name()
        )))
}
