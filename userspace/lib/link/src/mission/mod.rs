//! A mission: waypoints and a fence, and perhaps obstacles and what to do on each leg.

mod items;
mod transfer;

use alloc::vec::Vec;

use hmac_sha256::Hash;
use vehicle_wire::Wire;
use vehicle_wire::geo::Point;

pub use items::Step;
use items::{Item, Kind};
use transfer::Shape;
pub(crate) use transfer::{CHUNK_POINTS, SMALL_CHUNK_POINTS};
pub use transfer::{Chunk, Missions};

pub const MAX_WAYPOINTS: usize = 1000;
pub const MAX_FENCE: usize = 64;
pub const MAX_OBSTACLES: usize = 64;
/// Of all obstacles together.
pub const MAX_OBSTACLE_CORNERS: usize = 256;

/// Zero is kept for no mission.
fn identifier(hash: Hash) -> u32 {
    u32::get(&mut &hash.finalize()[..]).unwrap_or(0).max(1)
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Mission {
    shape: Shape,
    /// The waypoints, the fence's corners, the obstacles' corners, and then the items.
    points: Vec<Point>,
}

impl Mission {
    /// Gives `None` beyond the limits, for a fence of one or two corners, or for a bad position.
    pub fn new(waypoints: &[Point], fence: &[Point]) -> Option<Self> {
        Self::from_parts([waypoints, fence, &[], &[]])
    }

    fn from_parts(parts: [&[Point]; 4]) -> Option<Self> {
        let counts = parts.map(|part| part.len().try_into().unwrap_or(u16::MAX));
        let mut shape = Shape { id: 0, counts };
        let (points, mut hash) = (parts.concat(), shape.start_hash());
        points.iter().for_each(|point| hash.update(&*point.to_bytes()));
        shape.id = identifier(hash);
        let mission = Self { shape, points };
        let has_valid_points = mission.points.iter().all(|point| point.is_valid());
        (shape.is_within_limits() && has_valid_points && mission.has_valid_items())
            .then_some(mission)
    }

    /// This route and fence with these obstacles and steps. `steps` go with the first waypoints.
    /// Gives `None` beyond the limits, or for a step that cannot be sailed.
    pub fn with(
        &self,
        obstacles: &[Vec<Point>],
        steps: &[Step],
        returns_home: bool,
    ) -> Option<Self> {
        let items = items::encode(obstacles, steps, self.waypoints().len(), returns_home);
        Self::from_parts([self.waypoints(), self.fence(), &obstacles.concat(), &items])
    }

    /// Whether it has more than waypoints and a fence. A boat of release f27ea75 takes none that has.
    pub fn is_extended(&self) -> bool {
        self.shape.is_extended()
    }

    /// The waypoints and the fence alone.
    pub fn plain(&self) -> Self {
        Self::new(self.waypoints(), self.fence()).unwrap_or_default()
    }

    pub fn id(&self) -> u32 {
        self.shape.id
    }

    fn part(&self, index: usize) -> &[Point] {
        let start: usize = self.shape.counts[..index].iter().copied().map(usize::from).sum();
        self.points.get(start..start + usize::from(self.shape.counts[index])).unwrap_or_default()
    }

    pub fn waypoints(&self) -> &[Point] {
        self.part(0)
    }

    pub fn fence(&self) -> &[Point] {
        self.part(1)
    }

    pub fn obstacles(&self) -> impl Iterator<Item = &[Point]> {
        let mut rest = self.part(2);
        (0..MAX_OBSTACLES)
            .map_while(move |index| rest.split_off(..self.value(Kind::Obstacle, index)? as usize))
    }

    /// Whether the boat goes home after the last waypoint.
    pub fn returns_home(&self) -> bool {
        self.value(Kind::ReturnHome, 0).is_some()
    }

    /// The last item of this kind whose index is at most this one.
    fn latest(&self, kind: Kind, index: usize) -> Option<Item> {
        let (items, key) = (self.part(3), Item::key(kind, index));
        let last = items.partition_point(|item| item.lat <= key).checked_sub(1)?;
        Item::read(items[last]).filter(|item| item.kind == kind)
    }

    fn value(&self, kind: Kind, index: usize) -> Option<i32> {
        self.latest(kind, index).filter(|item| item.index == index).map(|item| item.value)
    }
}
