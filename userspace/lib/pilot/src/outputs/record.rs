//! The log's records: out of a boat, and into a replay. The caller fills in the calendar's time.

use vehicle_link::{Mission, Mode, Reason};
use vehicle_log::records;
use vehicle_wire::Millis;
use vehicle_wire::geo::{self, Point};

use crate::Pilot;
use crate::guidance::{Task, Way, Waypoints};

impl Pilot {
    pub fn mission(&self) -> &Mission {
        &self.missions.held
    }

    /// Call this from [`crate::Io::on_bus_event`], for a sample. It has no latencies.
    pub fn cycle_record(&self, now: Millis) -> records::Cycle {
        let report = self.report(now);
        records::Cycle {
            uptime: now as i64,
            lat: report.position.lat,
            lon: report.position.lon,
            heading: report.heading_cdeg,
            yaw_rate: self.navigation.yaw_rate_cdeg_s,
            north_m_s: report.north_mm_s,
            east_m_s: report.east_mm_s,
            mode: report.mode as u8,
            reference: report.reference_cdeg,
            port: report.port,
            starboard: report.starboard,
            waypoint: report.waypoint,
            cross_track_m: report.cross_track_cm,
            ..records::Cycle::default()
        }
    }

    /// The mode and the alarms, with no times and no counts. It is logged when it changes.
    pub fn event_record(&self, now: Millis) -> records::Event {
        let report = self.report(now);
        records::Event {
            mode: report.mode as u8,
            cause: self.guidance.reason as u8,
            alarms: report.alarms.bits,
            bad_nodes: report.bad_nodes,
            silent_nodes: report.silent_nodes,
            mission: report.mission,
            ..records::Event::default()
        }
    }

    pub fn estimate_record(&self) -> records::Estimate {
        let motion = self.motion();
        records::Estimate {
            time: 0,
            lat: motion.position.lat,
            lon: motion.position.lon,
            accuracy_m: (motion.accuracy_m * 100.0) as u16,
            heading: geo::to_centidegrees(motion.heading),
            compass_bias: geo::round(motion.compass_bias.to_degrees() * 100.0) as i16,
            current_north_m_s: geo::round(motion.current.north * 1000.0) as i16,
            current_east_m_s: geo::round(motion.current.east * 1000.0) as i16,
        }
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
        let from = Point { lat: record.from_lat, lon: record.from_lon };
        let old = self.guidance.task;
        // The record leaves out what this pilot knows already if the task only goes on.
        let is_same_place = old.waypoint == waypoint && self.missions.held.id() == mission.id();
        let kept = match is_same_place {
            true if self.mode() == mode && old.from == from => old,
            _ => Task {
                way: if mission.waypoints().contains(&from) { Way::Direct } else { Way::Unplanned },
                lap: if is_same_place { old.lap } else { 0 },
                is_returning: is_same_place && old.is_returning,
                ..Task::default()
            },
        };
        self.missions.held = mission;
        self.guidance.task = Task {
            thrust: [record.port, record.starboard],
            heading: geo::from_centidegrees(record.heading),
            speed: f64::from(record.speed_m_s) / 1000.0,
            from,
            waypoint,
            station: Point { lat: record.station_lat, lon: record.station_lon },
            ..kept
        };
        self.enter(mode, Reason::Order);
        self.check_geofence();
        while self.plan_route() {}
        Some(())
    }
}
