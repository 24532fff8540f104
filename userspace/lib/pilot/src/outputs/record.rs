//! The task as the log has it: out of a boat, and into a replay.

use vehicle_link::{Cause, Mission, Mode};
use vehicle_log::records;
use vehicle_wire::geo::{self, Point};

use crate::Pilot;
use crate::guidance::{Task, Waypoints};

impl Pilot {
    pub fn mission(&self) -> &Mission {
        &self.missions.held
    }

    /// The task, less the record's `time`, if it has been set since the last call.
    pub fn new_task_record(&mut self) -> Option<records::Task> {
        let Task { thrust: [port, starboard], heading, speed, from, waypoint, station, .. } =
            self.guidance.task;
        core::mem::take(&mut self.guidance.has_new_task).then(|| records::Task {
            time: 0,
            sample: self.navigation.time_ms,
            mode: self.mode() as u8,
            port,
            starboard,
            heading: geo::to_centidegrees(heading),
            speed_m_s: geo::round(speed * 1000.0) as u16,
            mission: self.missions.held.id(),
            waypoint: waypoint as u16,
            from_lat: from.lat,
            from_lon: from.lon,
            station_lat: station.lat,
            station_lon: station.lon,
        })
    }

    /// Takes up a logged task, with no questions asked but whether it can be done at all.
    pub fn resume(&mut self, record: &records::Task, mission: Mission) -> Option<()> {
        let mode = *Mode::ALL.get(usize::from(record.mode))?;
        let waypoint = usize::from(record.waypoint);
        if Waypoints::of(mode) != Waypoints::Unused {
            mission.waypoints().get(waypoint)?;
        }
        self.missions.held = mission;
        self.guidance.task = Task {
            thrust: [record.port, record.starboard],
            heading: geo::from_centidegrees(record.heading),
            speed: f64::from(record.speed_m_s) / 1000.0,
            from: Point { lat: record.from_lat, lon: record.from_lon },
            waypoint,
            station: Point { lat: record.station_lat, lon: record.station_lon },
            cross_track: 0.0,
        };
        self.enter(mode, Cause::Order);
        Some(())
    }
}
