//! A mission, and how it crosses the link in chunks. A boat takes it only when it is whole.

use alloc::vec::Vec;

use hmac_sha256::Hash;
use vehicle_wire::geo::Point;
use vehicle_wire::{Buffer, Wire, layout};

pub const MAX_WAYPOINTS: usize = 1000;
pub const MAX_FENCE: usize = 64;
/// A command with this many points fits the radio's MTU of 296 bytes.
pub(crate) const CHUNK_POINTS: usize = 23;
/// One with this many is only half a second longer than one with none, at 1,200 baud.
pub(crate) const SMALL_CHUNK_POINTS: usize = 6;

layout! {
    /// What precedes some of a mission's points: its waypoints, then its fence's corners.
    pub struct Chunk {
        pub id: u32,
        pub waypoints: u16,
        pub corners: u16,
        /// How many points come before these.
        pub offset: u16,
    }
}

impl Chunk {
    fn points(&self) -> usize {
        usize::from(self.waypoints) + usize::from(self.corners)
    }

    fn is_within_limits(&self) -> bool {
        usize::from(self.waypoints) <= MAX_WAYPOINTS
            && matches!(self.corners.into(), 0 | 3..=MAX_FENCE)
    }

    fn start_hash(&self) -> Hash {
        let mut hash = Hash::new();
        hash.update(&Self { id: 0, offset: 0, ..*self }.to_bytes()[4..8]);
        hash
    }
}

/// Zero is kept for no mission.
fn identifier(hash: Hash) -> u32 {
    u32::get(&mut &hash.finalize()[..]).unwrap_or(0).max(1)
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Mission {
    shape: Chunk,
    points: Vec<Point>,
}

impl Mission {
    /// Gives `None` beyond the limits, for a fence of one or two corners, or for a bad position.
    pub fn new(waypoints: &[Point], fence: &[Point]) -> Option<Self> {
        let (waypoint_count, corners) =
            (waypoints.len().try_into().ok()?, fence.len().try_into().ok()?);
        let mut shape = Chunk { waypoints: waypoint_count, corners, ..Chunk::default() };
        let (points, mut hash) = ([waypoints, fence].concat(), shape.start_hash());
        points.iter().for_each(|point| hash.update(&*point.to_bytes()));
        shape.id = identifier(hash);
        (shape.is_within_limits() && points.iter().all(|point| point.is_valid()))
            .then_some(Self { shape, points })
    }

    pub fn id(&self) -> u32 {
        self.shape.id
    }

    pub fn waypoints(&self) -> &[Point] {
        self.points.get(..self.shape.waypoints.into()).unwrap_or_default()
    }

    pub fn fence(&self) -> &[Point] {
        self.points.get(self.shape.waypoints.into()..).unwrap_or_default()
    }

    pub(crate) fn put_chunk(&self, offset: u16, most: usize, out: &mut Buffer) {
        Chunk { offset, ..self.shape }.put(out);
        self.points.iter().skip(offset.into()).take(most).for_each(|point| point.put(out));
    }
}

/// The boat's mission, and the one on its way. All their room is taken at the start.
pub struct Missions {
    pub held: Mission,
    incoming: Mission,
    hash: Hash,
}

impl Default for Missions {
    fn default() -> Self {
        let roomy = || Mission {
            shape: Chunk::default(),
            points: Vec::with_capacity(MAX_WAYPOINTS + MAX_FENCE),
        };
        Self { held: roomy(), incoming: roomy(), hash: Hash::new() }
    }
}

impl Missions {
    /// The identifier of the mission on its way, and how many of its points are here.
    pub fn progress(&self) -> (u32, u16) {
        (self.incoming.id(), self.incoming.points.len() as u16)
    }

    /// Takes a chunk, and tells whether it completed a new mission. A malformed one gives `None`.
    pub fn receive(&mut self, mut bytes: &[u8]) -> Option<bool> {
        let chunk = Chunk::get(&mut bytes).filter(Chunk::is_within_limits)?;
        let (points, rest) = bytes.as_chunks::<8>();
        let points = points.iter().filter_map(|bytes| Point::from_bytes(bytes));
        if !rest.is_empty()
            || usize::from(chunk.offset) + bytes.len() / 8 > chunk.points()
            || !points.clone().all(Point::is_valid)
        {
            return None;
        }
        let shape = Chunk { offset: 0, ..chunk };
        if chunk.offset == 0 && shape != self.incoming.shape && shape != self.held.shape {
            self.incoming.points.clear();
            self.incoming.shape = shape;
            self.hash = shape.start_hash();
        }
        if shape != self.incoming.shape || usize::from(chunk.offset) != self.incoming.points.len() {
            return Some(false);
        }
        self.incoming.points.extend(points);
        self.hash.update(bytes);
        if self.incoming.points.len() < chunk.points() {
            return Some(false);
        }
        let is_whole = identifier(core::mem::take(&mut self.hash)) == chunk.id;
        if is_whole {
            core::mem::swap(&mut self.held, &mut self.incoming);
        }
        self.incoming.shape = Chunk::default();
        self.incoming.points.clear();
        is_whole.then_some(true)
    }
}
