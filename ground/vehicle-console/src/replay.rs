//! A vehicle's log, as the reports that a console would have had of it.

use std::path::Path;
use std::time::Instant;

use egui::Color32;
use vehicle_bus::node;
use vehicle_ground::logs::cycle::Cycles;
use vehicle_ground::logs::{self, Logs};
use vehicle_link::{Alarms, Details, Mode, Reason, Report};
use vehicle_log::read::Row;
use vehicle_support::{Context, Error, Result};
use vehicle_wire::Millis;
use vehicle_wire::geo::Point;

use crate::control::State;
use crate::health;
use crate::map::view::{self, World};
use crate::profile::Profile;
use crate::rpm::{RPM_SPAN_MS, RpmHistory};

/// A week, at one moment a second.
const MAX_MOMENTS: usize = 7 * 24 * 3600;

pub struct Moment {
    /// From the log's start, with its gaps closed up.
    pub at: Millis,
    /// Seconds since 1970, by the vehicle's clock.
    time: f64,
    pub follows_gap: bool,
    pub report: Report,
    reason: Reason,
}

pub struct Replay {
    pub profile: Profile,
    /// There is at least one.
    pub moments: Vec<Moment>,
    /// Opposite corners of the track.
    pub extent: [Point; 2],
    pub skipped_bytes: usize,
    pub cursor_s: f64,
    /// Seconds of log for each real one.
    pub rate: f64,
    pub is_playing: bool,
    advanced: Instant,
}

/// Brings a report up to date with one record.
fn apply_record(report: &mut Report, reason: &mut Reason, row: &Row<'_>) {
    let field = |name, scale: f64| (row.number(name).unwrap_or(0.0) * scale).round();
    if let Some(&mode) = row.number("mode").and_then(|code| Mode::ALL.get(code as usize)) {
        report.mode = mode;
    }
    match row.schema.name.as_str() {
        "cycle" => {
            [report.heading_cdeg, report.reference_cdeg] =
                ["heading", "reference"].map(|name| field(name, 100.0) as u16);
            [report.north_mm_s, report.east_mm_s] =
                ["north_m_s", "east_m_s"].map(|name| field(name, 1000.0) as i16);
            [report.port, report.starboard] =
                ["port", "starboard"].map(|name| field(name, 100.0) as i16);
            report.waypoint = field("waypoint", 1.0) as u16;
        }
        "event" => {
            *reason = Reason::ALL.get(field("cause", 1.0) as usize).copied().unwrap_or_default();
            report.cause = reason.cause();
            report.alarms = Alarms { bits: field("alarms", 1.0) as u16 };
            [report.bad_nodes, report.silent_nodes] =
                ["bad_nodes", "silent_nodes"].map(|name| field(name, 1.0) as u16);
        }
        "sysstat" => {
            let (from, reading) = (field("node", 1.0) as u8, field("reading", 1.0));
            if let Some(side) = node::BATTERIES.iter().position(|&number| number == from) {
                report.batteries[side] = reading as u8;
            } else if let Some(side) = node::PROPELLERS.iter().position(|&number| number == from) {
                *[&mut report.port_rpm, &mut report.starboard_rpm][side] = reading as i16;
            }
        }
        _ => {}
    }
}

impl Replay {
    pub fn read(path: &Path) -> Result<Self> {
        let logs = Logs::find(&[path.to_owned()])?;
        let (mut cycles, mut report, mut moments) =
            (Cycles::default(), Report::default(), Vec::<Moment>::new());
        let (mut seconds, mut reason) = (0.0, Reason::default());
        logs.each_row(|row| {
            apply_record(&mut report, &mut reason, row);
            let Some(cycle) = cycles.take(row) else { return Ok(()) };
            report.position = cycle.position;
            seconds +=
                cycle.step.map_or(f64::from(u8::from(!moments.is_empty())), |step| step.seconds);
            let (at, follows_gap) = ((seconds * 1000.0).round() as Millis, cycle.step.is_none());
            let is_worth_keeping = |last: &Moment| {
                at >= last.at + 1000
                    || (last.report.mode, last.report.alarms) != (report.mode, report.alarms)
            };
            if moments.len() == MAX_MOMENTS {
                return Err(std::io::Error::other(
                    "it is over 7 days long; choose one day's folder",
                ));
            } else if follows_gap || moments.last().is_none_or(is_worth_keeping) {
                moments.push(Moment { at, time: cycle.time, follows_gap, report, reason });
            }
            Ok(())
        })
        .cannot("replay", path)?;
        let extent =
            view::bounds(moments.iter().filter_map(|moment| health::position(&moment.report)))
                .ok_or_else(|| {
                    Error::new(format!("the log {} has no positions", path.display()))
                })?;
        let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
        let colour = Color32::from_rgb(0xd9, 0xa6, 0xff);
        Ok(Self {
            profile: Profile { name: format!("log {name}"), colour, ..Profile::default() },
            moments,
            extent: extent.map(World::point),
            skipped_bytes: logs.skipped_bytes,
            cursor_s: 0.0,
            rate: 10.0,
            is_playing: true,
            advanced: Instant::now(),
        })
    }

    pub fn length_s(&self) -> f64 {
        self.moments.last().map_or(0.0, |moment| moment.at as f64 / 1000.0)
    }

    pub fn advance(&mut self) {
        let passed = std::mem::replace(&mut self.advanced, Instant::now()).elapsed().as_secs_f64();
        if self.is_playing {
            self.cursor_s = (self.cursor_s + passed * self.rate).min(self.length_s());
            self.is_playing = self.cursor_s < self.length_s();
        }
    }

    pub fn now(&self) -> Millis {
        (self.cursor_s * 1000.0).round() as Millis
    }

    /// The moments of the last minute before the cursor. There is at least one.
    pub fn recent(&self) -> &[Moment] {
        let end = self.moments.partition_point(|moment| moment.at <= self.now()).max(1);
        let start = self.moments.partition_point(|moment| moment.at + RPM_SPAN_MS < self.now());
        &self.moments[start.min(end - 1)..end]
    }

    pub fn state(&self) -> State {
        State { report: self.recent().last().map(|moment| moment.report), ..State::default() }
    }

    /// What would have needed the operator at the cursor.
    pub fn alarms(&self) -> Vec<String> {
        let mut details = Details::default();
        details.reason = self.recent().last().map_or(0, |moment| moment.reason as u8);
        health::alarms_with(&self.profile, &self.state(), Some(details))
    }

    pub fn rpm(&self) -> RpmHistory {
        self.recent()
            .iter()
            .map(|moment| (moment.at, [moment.report.port_rpm, moment.report.starboard_rpm]))
            .collect()
    }

    /// The vehicle's clock at the cursor, in UTC.
    pub fn date(&self) -> Option<String> {
        let date = logs::utc(self.recent().last()?.time)?;
        Some(format!("{} UTC", date.split('.').next()?.replace('T', " ")))
    }
}
