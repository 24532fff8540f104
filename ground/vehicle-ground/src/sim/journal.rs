//! The simulated autopilot's log, in the format of a boat's.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use vehicle_log::records::{self, Cycle, Estimate, Event, MissionPart, Task, Waypoint};
use vehicle_log::{Record, preamble};
use vehicle_pilot::Pilot;
use vehicle_support::{Context, Result};
use vehicle_wire::Millis;

use crate::output;

const ESTIMATE_PERIOD_MS: Millis = 1000;
const PART_BYTES: usize = 128;

/// By default it writes nothing.
#[derive(Default)]
pub struct Journal {
    file: Option<(PathBuf, BufWriter<File>)>,
    /// The first write that failed, which [`Self::flush`] reports.
    failure: Option<io::Error>,
    /// The calendar's time at the simulated clock's 0.
    epoch_ms: i64,
    /// The last event, less its times and counts.
    state: Event,
    next_estimate: Millis,
}

impl Journal {
    /// Starts the file `control` in this folder anew.
    pub fn create(folder: &Path, inputs: &[PathBuf]) -> Result<Self> {
        let path = folder.join(records::ID);
        let mut file = output::create(&path, inputs)?;
        file.write_all(&preamble(records::SCHEMAS)).cannot("write", &path)?;
        let epoch_ms = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as i64);
        Ok(Self { file: Some((path, file)), epoch_ms, ..Self::default() })
    }

    fn write(&mut self, record: &[u8]) {
        if let Some((_, file)) = self.file.as_mut().filter(|_| self.failure.is_none()) {
            self.failure = file.write_all(record).err();
        }
    }

    /// Logs the sample that the pilot has just answered.
    pub(super) fn cycle(&mut self, pilot: &Pilot, now: Millis) {
        if self.file.is_none() {
            return;
        }
        let time = self.epoch_ms + now as i64;
        self.write(&Cycle { time, ..pilot.cycle_record(now) }.framed());
        if now >= self.next_estimate {
            self.next_estimate = now + ESTIMATE_PERIOD_MS;
            self.write(&Estimate { time, ..pilot.estimate_record() }.framed());
        }
    }

    /// Logs what has changed.
    pub(super) fn tick(&mut self, pilot: &mut Pilot, now: Millis) {
        if self.file.is_none() {
            return;
        }
        let (time, state) = (self.epoch_ms + now as i64, pilot.event_record(now));
        if let Some(task) = pilot.new_task_record() {
            self.write(&Task { time, ..task }.framed());
        }
        if state.mission != self.state.mission {
            self.mission(pilot);
        }
        if state != self.state {
            self.state = state;
            let event = Event {
                time,
                uptime: now as i64,
                dropped_frames: pilot.dropped.frames,
                dropped_packets: pilot.dropped.packets,
                dropped_lines: pilot.dropped.lines,
                dropped_readings: pilot.dropped.readings,
                unsent_frames: pilot.dropped.unsent,
                ..state
            };
            self.write(&event.framed());
        }
    }

    fn mission(&mut self, pilot: &Pilot) {
        let held = pilot.mission();
        let (mission, count) = (held.id(), held.waypoints().len() as u16);
        for (index, point) in (0..).zip(held.waypoints()) {
            self.write(
                &Waypoint { mission, index, count, lat: point.lat, lon: point.lon }.framed(),
            );
        }
        if held.is_extended() || !held.fence().is_empty() {
            let mut bytes = Vec::new();
            held.append_to(&mut bytes);
            for (index, part) in bytes.chunks(PART_BYTES).enumerate() {
                let (offset, length) = ((index * PART_BYTES) as u16, bytes.len() as u16);
                self.write(&MissionPart { mission, offset, length }.framed_with(part));
            }
        }
    }

    pub(super) fn flush(&mut self) -> Result<()> {
        let Some((path, file)) = &mut self.file else { return Ok(()) };
        self.failure.take().map_or_else(|| file.flush(), Err).cannot("write", path)
    }
}
