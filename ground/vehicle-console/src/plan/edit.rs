//! The changes that can be made to a mission. None takes it beyond what a boat can hold.

use vehicle_ground::mission::Document;
use vehicle_link::{MAX_FENCE, MAX_WAYPOINTS};
use vehicle_wire::geo::Point;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Line {
    Route,
    Fence,
    Obstacle(usize),
}

/// A waypoint or a corner.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Handle {
    pub line: Line,
    pub index: usize,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Edit {
    /// The new point gets the handle's index.
    Insert(Handle, Point),
    Move(Handle, Point),
    Delete(Handle),
    Remove(Line),
    Reverse,
    Append(Vec<Point>),
    Fence(Vec<Point>),
    Obstacle(Vec<Point>),
}

impl Line {
    pub fn all(document: &Document) -> impl Iterator<Item = (Self, &[Point])> {
        let obstacles = document.obstacles.iter().enumerate();
        [(Self::Route, &document.waypoints[..]), (Self::Fence, &document.fence[..])]
            .into_iter()
            .chain(obstacles.map(|(index, corners)| (Self::Obstacle(index), &corners[..])))
    }

    /// Each stretch of a line through `points`, by the index of its end.
    pub fn legs<T: Copy>(self, points: &[T]) -> impl Iterator<Item = (usize, [T; 2])> {
        let ends = 1..points.len() + usize::from(self != Self::Route);
        ends.map(|end| (end, [points[end - 1], points[end % points.len()]]))
    }

    fn of(self, document: &mut Document) -> Option<&mut Vec<Point>> {
        match self {
            Self::Route => Some(&mut document.waypoints),
            Self::Fence => Some(&mut document.fence),
            Self::Obstacle(index) => document.obstacles.get_mut(index),
        }
    }
}

impl Edit {
    /// Gives `None` if the edit names a point that is not there.
    fn make(self, document: &mut Document) -> Option<()> {
        match self {
            Self::Insert(Handle { line, index }, point) => {
                line.of(document).filter(|points| index <= points.len())?.insert(index, point);
            }
            Self::Move(Handle { line, index }, point) => {
                *line.of(document)?.get_mut(index)? = point
            }
            Self::Delete(Handle { line, index }) => {
                line.of(document).filter(|points| index < points.len())?.remove(index);
            }
            Self::Remove(line) => line.of(document)?.clear(),
            Self::Reverse => document.waypoints.reverse(),
            Self::Append(points) => document.waypoints.extend(points),
            Self::Fence(corners) => document.fence = corners,
            Self::Obstacle(corners) => document.obstacles.push(corners),
        }
        document.obstacles.retain(|corners| !corners.is_empty());
        Some(())
    }

    pub(super) fn apply(self, mut document: Document) -> Result<Document, String> {
        self.make(&mut document).ok_or("that point is no longer in the mission")?;
        if document.waypoints.len() > MAX_WAYPOINTS {
            Err(format!("a mission has at most {MAX_WAYPOINTS} waypoints"))
        } else if document.fence.len() > MAX_FENCE {
            Err(format!("a fence has at most {MAX_FENCE} corners"))
        } else if Line::all(&document).skip(1).any(|(_, corners)| matches!(corners.len(), 1 | 2)) {
            Err("a fence or an obstacle has at least 3 corners".to_owned())
        } else {
            Ok(document)
        }
    }
}
