//! What a mission says beyond its positions. An item has the size of a point, and travels as one.

use alloc::vec::Vec;

use vehicle_wire::geo::Point;

use super::{MAX_OBSTACLES, MAX_WAYPOINTS, Mission};

/// A speed, a wait, an arc and a repeat for each waypoint, the obstacles, and the return home.
pub const MAX_ITEMS: usize = 4 * MAX_WAYPOINTS + MAX_OBSTACLES + 1;

/// How the boat sails to one waypoint, and what it does there.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// Over the ground. Zero means the order's speed.
    pub speed_mm_s: u16,
    /// How far the leg turns to starboard as an arc of a circle, in hundredths of a degree.
    pub arc_cdeg: i16,
    pub wait_s: u16,
    /// How often the boat goes back from here to the waypoint with the index `repeat_from`.
    pub repeats: u16,
    pub repeat_from: u16,
}

impl Step {
    /// As a wait or as repeats: until the operator orders something else.
    pub const FOREVER: u16 = u16::MAX;
    pub const MAX_ARC_CDEG: i16 = 27_000;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// It holds for the later legs too.
    Speed,
    Arc,
    Wait,
    /// The index to go back to, times 65,536, plus how often.
    Repeat,
    ReturnHome,
    /// How many corners the obstacle with this index has.
    Obstacle,
}

#[derive(Clone, Copy)]
pub struct Item {
    pub kind: Kind,
    pub index: usize,
    pub value: i32,
}

impl Item {
    /// Items are in the order of their keys.
    pub fn key(kind: Kind, index: usize) -> i32 {
        (kind as i32) << 16 | index as i32
    }

    pub fn read(Point { lat: key, lon: value }: Point) -> Option<Self> {
        use Kind::*;
        let kind = *[Speed, Arc, Wait, Repeat, ReturnHome, Obstacle].get((key >> 16) as usize)?;
        Some(Self { kind, index: usize::from(key as u16), value })
    }
}

pub fn encode(
    obstacles: &[Vec<Point>],
    steps: &[Step],
    waypoints: usize,
    returns_home: bool,
) -> Vec<Point> {
    let mut items = Vec::new();
    let mut add =
        |kind, index, value: i32| items.push(Point { lat: Item::key(kind, index), lon: value });
    let mut speed = 0;
    for (index, step) in steps.iter().enumerate() {
        if core::mem::replace(&mut speed, step.speed_mm_s) != speed {
            add(Kind::Speed, index, speed.into());
        }
        let from = if step.repeats == 0 { 0 } else { i32::from(step.repeat_from) };
        let repeat = from << 16 | i32::from(step.repeats);
        let others = [
            (Kind::Arc, step.arc_cdeg.into()),
            (Kind::Wait, step.wait_s.into()),
            (Kind::Repeat, repeat),
        ];
        for (kind, value) in others.into_iter().filter(|(_, value)| *value != 0) {
            add(kind, index, value);
        }
    }
    if speed != 0 && steps.len() < waypoints {
        add(Kind::Speed, steps.len(), 0);
    }
    if returns_home {
        add(Kind::ReturnHome, 0, 1);
    }
    for (index, corners) in obstacles.iter().enumerate() {
        add(Kind::Obstacle, index, corners.len() as i32);
    }
    items.sort_unstable_by_key(|item| item.lat);
    items
}

impl Mission {
    /// For the waypoint with this index.
    pub fn step(&self, index: usize) -> Step {
        let value = |kind| self.value(kind, index).unwrap_or(0);
        let repeat = value(Kind::Repeat);
        Step {
            speed_mm_s: self.latest(Kind::Speed, index).map_or(0, |item| item.value as u16),
            arc_cdeg: value(Kind::Arc) as i16,
            wait_s: value(Kind::Wait) as u16,
            repeats: repeat as u16,
            repeat_from: (repeat >> 16) as u16,
        }
    }

    /// A boat must not sail a mission of which it understands only a part.
    pub(super) fn has_valid_items(&self) -> bool {
        let waypoints = self.waypoints().len();
        // Repeats do not overlap, so one counter serves them all.
        let (mut last_key, mut repeated_until, mut obstacles, mut corners) = (-1, 0, 0, 0);
        for &point in self.part(3) {
            let Some(Item { kind, index, value }) = Item::read(point) else { return false };
            let is_valid = match kind {
                Kind::Speed | Kind::Wait => index < waypoints && u16::try_from(value).is_ok(),
                Kind::Arc => {
                    (1..waypoints).contains(&index)
                        && value.unsigned_abs() <= Step::MAX_ARC_CDEG as u32
                }
                Kind::Repeat => {
                    let first_free = core::mem::replace(&mut repeated_until, index + 1);
                    index < waypoints && (first_free..index).contains(&((value >> 16) as usize))
                }
                Kind::ReturnHome => index == 0 && waypoints > 0,
                Kind::Obstacle => {
                    obstacles += 1;
                    corners += i64::from(value);
                    index + 1 == obstacles && obstacles <= MAX_OBSTACLES && value >= 3
                }
            };
            if !is_valid || core::mem::replace(&mut last_key, point.lat) >= point.lat {
                return false;
            }
        }
        corners == self.part(2).len() as i64
    }
}
