//! What outlasts a restart: home, the mission, and the boat's place in it.
//!
//! docs/formats.md describes the bytes. A restart never brings back a mode.

use alloc::vec::Vec;

use vehicle_log::CRC;
use vehicle_wire::geo::Point;
use vehicle_wire::{Wire, layout};

use crate::Pilot;

/// With the version.
const MAGIC: &[u8] = b"VBPILOT\x01";
/// A boat that is found this far from where it was has been carried, and its old home is void.
const CARRIED_M: f64 = 2000.0;

layout! {
    pub struct Place {
        pub has_home: u8,
        pub home: Point,
        pub position: Point,
        pub mission: u32,
        pub waypoint: u16,
        pub lap: u16,
        pub is_returning: u8,
    }
}

#[derive(Default)]
pub struct Memory {
    saved: Place,
    /// Where the boat was before the restart, until its home has been checked against that.
    former_position: Option<Point>,
    /// Whether the operator has set home since the start.
    pub is_home_set: bool,
}

impl Pilot {
    /// Whether [`Self::remember`] would give something other than it last did.
    pub fn has_changes_to_keep(&self) -> bool {
        self.place() != self.memory.saved
    }

    fn place(&self) -> Place {
        let (saved, task) = (self.memory.saved, &self.guidance.task);
        let mut place = Place {
            has_home: self.guidance.home.is_some().into(),
            home: self.guidance.home.unwrap_or_default(),
            position: saved.position,
            mission: self.missions.held.id(),
            waypoint: task.waypoint as u16,
            lap: task.lap,
            is_returning: task.is_returning.into(),
        };
        let is_known = self.navigation.valid == 1 && self.memory.former_position.is_none();
        let has_moved = is_known
            && self.guidance.home.is_some()
            && self.is_beyond(saved.position, CARRIED_M / 4.0);
        if is_known && (place != saved || has_moved) {
            place.position = self.navigation.position;
        }
        place
    }

    /// Appends what is to be kept.
    pub fn remember(&mut self, bytes: &mut Vec<u8>) {
        let place = self.place();
        self.memory.saved = place;
        let start = bytes.len();
        bytes.extend_from_slice(MAGIC);
        bytes.extend_from_slice(&place.to_bytes());
        self.missions.held.append_to(bytes);
        bytes.extend_from_slice(&CRC.checksum(&bytes[start..]).to_le_bytes());
    }

    /// Takes back what [`Self::remember`] gave, but for what the operator has replaced since the
    /// start. Gives `None` for bytes that are damaged, or of a later version.
    pub fn recall(&mut self, bytes: &[u8]) -> Option<()> {
        let (checked, checksum) = bytes.split_last_chunk()?;
        let mut rest = checked
            .strip_prefix(MAGIC)
            .filter(|_| CRC.checksum(checked) == u32::from_le_bytes(*checksum))?;
        let place = Place::get(&mut rest)?;
        if self.missions.held.id() == 0 && place.mission != 0 && self.missions.receive(rest)? {
            let task = &mut self.guidance.task;
            task.waypoint = place.waypoint.into();
            task.lap = place.lap;
            task.is_returning = place.is_returning == 1;
            self.adopt_mission();
        }
        self.memory.saved = place;
        if place.has_home == 1 && self.config.home.is_none() && !self.memory.is_home_set {
            let has_sailed = self.guidance.home.is_some();
            if !has_sailed || !self.is_beyond(place.position, CARRIED_M) {
                self.guidance.home = Some(place.home);
                self.memory.former_position = (!has_sailed).then_some(place.position);
            }
        }
        Some(())
    }

    fn is_beyond(&self, point: Point, distance: f64) -> bool {
        self.estimate.chart().offset(point).length() > distance
    }

    /// Where `home` would lead if the boat got under way now.
    #[inline(never)]
    pub(crate) fn home(&self) -> Point {
        let is_carried =
            self.memory.former_position.is_some_and(|former| self.is_beyond(former, CARRIED_M));
        self.guidance.home.filter(|_| !is_carried).unwrap_or(self.estimate.motion.position)
    }

    pub(crate) fn set_home(&mut self, home: Point) {
        self.guidance.home = Some(home);
        self.memory.former_position = None;
    }
}
