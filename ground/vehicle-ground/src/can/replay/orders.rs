//! The orders and missions in the autopilot's log.

use std::collections::{BTreeMap, VecDeque};

use vehicle_link::{Mission, Missions};
use vehicle_log::read::Row;
use vehicle_log::records::Task;
use vehicle_wire::geo::Point;

/// A task follows its navigation sample, which is known by its own time and by being this near.
const NEAR_MS: i64 = 2000;

/// What the autopilot's log says of the orders.
#[derive(Default)]
pub struct Orders {
    tasks: VecDeque<Task>,
    /// Each mission's length, and the waypoints that were logged.
    missions: BTreeMap<u32, (usize, BTreeMap<u16, Point>)>,
    /// The pieces of each mission that has more than waypoints, by their offsets.
    parts: BTreeMap<u32, BTreeMap<usize, Vec<u8>>>,
}

fn point(row: &Row<'_>, prefix: &str) -> Option<Point> {
    let part = |name| row.scaled(&format!("{prefix}{name}"), 7);
    Some(Point { lat: part("lat")?, lon: part("lon")? })
}

impl Orders {
    pub fn is_empty(&self) -> bool {
        self.tasks.is_empty()
    }

    pub fn take_row(&mut self, row: &Row<'_>) -> Option<()> {
        let mission = row.scaled("mission", 0)?;
        if row.schema.name == "waypoint" {
            let (length, points) = self.missions.entry(mission).or_default();
            *length = row.scaled("count", 0)?;
            points.insert(row.scaled("index", 0)?, point(row, "")?);
        } else if row.schema.name == "mission_part" {
            let (offset, bytes) = (row.scaled("offset", 0)?, row.bytes("bytes")?);
            self.parts.entry(mission).or_default().insert(offset, bytes.to_vec());
        } else if row.schema.name == "task" {
            let (from, station) = (point(row, "from_")?, point(row, "station_")?);
            self.tasks.push_back(Task {
                time: row.scaled("time", 3)?,
                sample: row.scaled("sample", 3)?,
                mode: row.scaled("mode", 0)?,
                port: row.scaled("port", 2)?,
                starboard: row.scaled("starboard", 2)?,
                heading: row.scaled("heading", 2)?,
                speed_m_s: row.scaled("speed_m_s", 3)?,
                mission,
                waypoint: row.scaled("waypoint", 0)?,
                from_lat: from.lat,
                from_lon: from.lon,
                station_lat: station.lat,
                station_lon: station.lon,
            });
        }
        Some(())
    }

    /// The identifier is a hash of the mission, so a piece that is wrong or missing gives none.
    fn assemble(&self, id: u32) -> Option<Mission> {
        let mut bytes = Vec::new();
        for (&offset, part) in self.parts.get(&id)? {
            bytes.extend(part.iter().skip(bytes.len().checked_sub(offset)?));
        }
        let mut missions = Missions::default();
        (missions.receive(&bytes)? && missions.held.id() == id).then_some(missions.held)
    }

    /// Empty unless all of it was logged.
    pub(super) fn mission(&self, id: u32) -> Mission {
        if self.parts.contains_key(&id) {
            return self.assemble(id).unwrap_or_default();
        }
        let whole = self.missions.get(&id).filter(|(length, points)| *length == points.len());
        let points = whole.map(|(_, points)| Vec::from_iter(points.values().copied()));
        points.and_then(|points| Mission::new(&points, &[])).unwrap_or_default()
    }

    /// The tasks that were set after this sample and before the next.
    pub(super) fn after(&mut self, sample: u32, time_ms: i64) -> Vec<Task> {
        let follows = |task: &Task| task.sample == sample && (task.time - time_ms).abs() < NEAR_MS;
        let Some(first) = self.tasks.iter().position(follows) else { return Vec::new() };
        let length = self.tasks.iter().skip(first).take_while(|task| task.sample == sample).count();
        self.tasks.drain(first..first + length).collect()
    }
}
