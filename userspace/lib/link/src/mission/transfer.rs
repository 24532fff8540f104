//! How a mission crosses the link in chunks. A boat takes it only when it is whole.

use alloc::vec::Vec;

use hmac_sha256::Hash;
use vehicle_wire::geo::Point;
use vehicle_wire::{Buffer, Wire, layout};

use super::items::MAX_ITEMS;
use super::{MAX_FENCE, MAX_OBSTACLE_CORNERS, MAX_WAYPOINTS, Mission, identifier};

/// A command with this many points fits the radio's MTU of 296 bytes.
pub(crate) const CHUNK_POINTS: usize = 23;
/// One with this many is only half a second longer than one with none, at 1,200 baud.
pub(crate) const SMALL_CHUNK_POINTS: usize = 5;
/// In a chunk's `corners`: two more counts follow it. Release f27ea75 drops such a chunk.
const EXTENDED: u16 = 1 << 15;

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

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Shape {
    pub id: u32,
    /// Of the waypoints, the fence's corners, the obstacles' corners and the items.
    pub counts: [u16; 4],
}

impl Shape {
    fn points(&self) -> usize {
        self.counts.into_iter().map(usize::from).sum()
    }

    pub fn is_extended(&self) -> bool {
        self.counts[2..] != [0; 2]
    }

    pub fn is_within_limits(&self) -> bool {
        let [waypoints, fence, obstacles, items] = self.counts.map(usize::from);
        waypoints <= MAX_WAYPOINTS
            && matches!(fence, 0 | 3..=MAX_FENCE)
            && obstacles <= MAX_OBSTACLE_CORNERS
            && items <= MAX_ITEMS
    }

    pub fn start_hash(&self) -> Hash {
        let mut hash = Hash::new();
        let counts = &self.counts[..if self.is_extended() { 4 } else { 2 }];
        counts.iter().for_each(|count| hash.update(count.to_le_bytes()));
        hash
    }

    fn put(&self, offset: u16, out: &mut Buffer) {
        let [waypoints, corners, obstacles, items] = self.counts;
        let flag = if self.is_extended() { EXTENDED } else { 0 };
        Chunk { id: self.id, waypoints, corners: corners | flag, offset }.put(out);
        if self.is_extended() {
            obstacles.put(out);
            items.put(out);
        }
    }

    /// With the chunk's offset.
    fn get(bytes: &mut &[u8]) -> Option<(Self, usize)> {
        let Chunk { id, waypoints, corners, offset } = Chunk::get(bytes)?;
        let mut counts = [waypoints, corners & !EXTENDED, 0, 0];
        if corners & EXTENDED != 0 {
            counts[2..].copy_from_slice(&[u16::get(bytes)?, u16::get(bytes)?]);
        }
        Some((Self { id, counts }, offset.into())).filter(|(shape, _)| shape.is_within_limits())
    }
}

impl Mission {
    pub(crate) fn put_chunk(&self, offset: u16, most: usize, out: &mut Buffer) {
        self.shape.put(offset, out);
        self.points.iter().skip(offset.into()).take(most).for_each(|point| point.put(out));
    }

    /// Appends all of it as one chunk, which [`Missions::receive`] takes.
    pub fn append_to(&self, bytes: &mut Vec<u8>) {
        let mut head = Buffer::default();
        self.shape.put(0, &mut head);
        bytes.extend_from_slice(&head);
        for point in &self.points {
            bytes.extend_from_slice([point.lat, point.lon].map(i32::to_le_bytes).as_flattened());
        }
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
            shape: Shape::default(),
            points: Vec::with_capacity(
                MAX_WAYPOINTS + MAX_FENCE + MAX_OBSTACLE_CORNERS + MAX_ITEMS,
            ),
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
        let (shape, offset) = Shape::get(&mut bytes)?;
        let (points, rest) = bytes.as_chunks::<8>();
        let points = points.iter().filter_map(|bytes| Point::from_bytes(bytes));
        if !rest.is_empty()
            || offset + bytes.len() / 8 > shape.points()
            || !points.clone().all(Point::is_valid)
        {
            return None;
        }
        if offset == 0 && shape != self.incoming.shape && shape != self.held.shape {
            self.incoming.points.clear();
            self.incoming.shape = shape;
            self.hash = shape.start_hash();
        }
        if shape != self.incoming.shape || offset != self.incoming.points.len() {
            return Some(false);
        }
        self.incoming.points.extend(points);
        self.hash.update(bytes);
        if self.incoming.points.len() < shape.points() {
            return Some(false);
        }
        let is_whole = identifier(core::mem::take(&mut self.hash)) == shape.id
            && self.incoming.has_valid_items();
        if is_whole {
            core::mem::swap(&mut self.held, &mut self.incoming);
        }
        self.incoming.shape = Shape::default();
        self.incoming.points.clear();
        is_whole.then_some(true)
    }
}
