//! The shortest route that keeps a margin from every boundary: A* on the visibility graph.
//!
//! It works in short slices, so that the program that steers can do so in between.

use alloc::vec::Vec;
use core::f64::consts::TAU;

use vehicle_wire::geo::Vector;

use crate::Area;

/// How many edges a slice looks at, give or take one pass over them all.
const SLICE_EDGES: usize = 2000;
/// Lines between the graph's nodes keep exactly the margin, so the test must ask for a little less.
const SLACK: f64 = 0.9;
/// Where there is no route with the whole margin, this share of it will do.
const NARROW: f64 = 1.0 / 3.0;
/// Open water is looked for in this many directions, on circles of 1 to 32 margins.
const DIRECTIONS: usize = 16;
const CIRCLES: usize = 6;
/// The first two nodes are the open water by the route's start, and that by its goal.
const START: usize = 0;
const GOAL: usize = 1;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Working,
    /// With the first node to go to, unless the boat can go straight.
    Found(Option<usize>),
    NoRoute,
}

#[derive(Clone, Copy)]
struct Node {
    at: Vector,
    /// The length of the shortest known way to the goal, and the next node on it.
    cost: f64,
    next: Option<u16>,
    is_settled: bool,
}

#[derive(Clone, Copy)]
enum Stage {
    Begin,
    /// Looks for open water by the next end. `centre` is what the circles lie around.
    Ends {
        attempt: usize,
        centre: Vector,
    },
    /// Tries the line from the newest settled node to each of the others.
    Search {
        settled: usize,
        candidate: usize,
    },
    Over(Progress),
}

pub struct Planner {
    ends: [Vector; 2],
    margin: f64,
    is_narrow: bool,
    stage: Stage,
    nodes: Vec<Node>,
}

impl Planner {
    /// For an area of up to this many corners it allocates nothing more.
    pub fn with_capacity(corners: usize) -> Self {
        Self {
            ends: Default::default(),
            margin: 0.0,
            is_narrow: false,
            stage: Stage::Over(Progress::NoRoute),
            nodes: Vec::with_capacity(2 + 2 * corners),
        }
    }

    /// Either end may lie outside the water. The route then leads from or to the nearest water.
    pub fn start(&mut self, from: Vector, to: Vector, margin: f64) {
        self.ends = [from, to];
        self.margin = margin;
        self.is_narrow = false;
        self.stage = Stage::Begin;
    }

    /// Where a node of the route is, and the node after it. The goal comes after the last.
    pub fn node(&self, index: usize) -> Option<(Vector, Option<usize>)> {
        let node = self.nodes.get(index)?;
        let next = node.next.map(usize::from);
        Some((node.at, next.filter(|&next| next != GOAL || self.nodes[GOAL].at != self.ends[GOAL])))
    }

    /// The open water nearest to the goal, once a route is found.
    pub fn end(&self) -> Vector {
        self.nodes.get(GOAL).map_or(self.ends[GOAL], |node| node.at)
    }

    /// Does one slice of the work. The area must be the same for all of them.
    pub fn work(&mut self, area: &Area) -> Progress {
        let mut passes = 1 + SLICE_EDGES / (1 + area.edges.len());
        while passes > 0 {
            passes -= 1;
            self.stage = match self.stage {
                Stage::Begin => self.begin(area),
                Stage::Ends { attempt, centre } => self.look_for_water(area, attempt, centre),
                Stage::Search { settled, candidate } => self.search(area, settled, candidate),
                Stage::Over(progress) => return progress,
            };
        }
        if let Stage::Over(progress) = self.stage { progress } else { Progress::Working }
    }

    fn begin(&mut self, area: &Area) -> Stage {
        self.nodes.clear();
        let [from, to] = self.ends;
        // A short hop along a quay needs no margin.
        let margin =
            if (to - from).length() < 3.0 * self.margin { 0.0 } else { SLACK * self.margin };
        if area.excludes(from).is_none() && area.is_clear(from, to, margin) {
            return Stage::Over(Progress::Found(None));
        }
        Stage::Ends { attempt: 0, centre: from }
    }

    fn give_up(&mut self) -> Stage {
        if core::mem::replace(&mut self.is_narrow, true) {
            return Stage::Over(Progress::NoRoute);
        }
        self.margin *= NARROW;
        Stage::Begin
    }

    fn add(&mut self, at: Vector) {
        self.nodes.push(Node { at, cost: f64::INFINITY, next: None, is_settled: false });
    }

    fn look_for_water(&mut self, area: &Area, attempt: usize, centre: Vector) -> Stage {
        let end = self.ends[self.nodes.len()];
        let is_afloat = area.excludes(end).is_none();
        let spot = match attempt.checked_sub(1) {
            None => end,
            Some(attempt) if attempt == DIRECTIONS * CIRCLES => return self.give_up(),
            Some(attempt) => {
                // Straight into the water first, and then ever further to either side.
                let inward = if is_afloat { end - centre } else { centre - end };
                let step = attempt % DIRECTIONS;
                let side = if step.is_multiple_of(2) { 1.0 } else { -1.0 };
                let turn = side * step.div_ceil(2) as f64 * TAU / DIRECTIONS as f64;
                let radius = self.margin * f64::from(1 << (attempt / DIRECTIONS));
                centre + Vector::towards(inward.bearing() + turn, radius)
            }
        };
        let is_open = area.excludes(spot).is_none()
            && area.is_clear(spot, spot, SLACK * self.margin)
            && (!is_afloat || area.is_clear(end, spot, 0.0));
        if !is_open {
            let centre = if attempt == 0 { area.nearest_edge(end) } else { centre };
            return Stage::Ends { attempt: attempt + 1, centre };
        }
        self.add(spot);
        if self.nodes.len() == GOAL {
            return Stage::Ends { attempt: 0, centre };
        }
        self.add_corners(area);
        // Searching from the goal leaves each node pointing to the next.
        self.nodes[GOAL].cost = 0.0;
        self.settle_nearest()
    }

    /// Puts nodes off each corner that juts into the water. No shortest route bends anywhere else.
    fn add_corners(&mut self, area: &Area) {
        for (_, range) in &area.polygons {
            let edges = &area.edges[range.clone()];
            let mut before =
                edges.last().map_or_else(Vector::default, |&[from, to]| (to - from).unit());
            for &[corner, to] in edges {
                let (after, margin) = ((to - corner).unit(), self.margin);
                let cos = after.along(before);
                if cos < -0.2 && after.across(before) <= 0.0 {
                    self.add(corner + before.veered(margin, margin));
                    self.add(corner + after.veered(-margin, margin));
                } else if after.across(before) < 0.0 {
                    self.add(corner + (before + after).veered(0.0, margin / (1.0 + cos)));
                }
                before = after;
            }
        }
    }

    /// Goes on to the next line that could shorten a way, and tries it.
    fn search(&mut self, area: &Area, settled: usize, first: usize) -> Stage {
        let from = self.nodes[settled];
        for (index, node) in self.nodes.iter_mut().enumerate().skip(first) {
            if node.is_settled {
                continue;
            }
            let cost = from.cost + (node.at - from.at).length();
            if cost < node.cost {
                if area.is_clear(from.at, node.at, SLACK * self.margin * 0.999) {
                    node.cost = cost;
                    node.next = Some(settled as u16);
                }
                return Stage::Search { settled, candidate: index + 1 };
            }
        }
        self.settle_nearest()
    }

    fn settle_nearest(&mut self) -> Stage {
        let (start, mut best) = (self.nodes[START].at, (f64::INFINITY, None));
        for (index, node) in self.nodes.iter().enumerate() {
            if !node.is_settled && node.cost < best.0 {
                let whole = node.cost + (node.at - start).length();
                if whole < best.0 {
                    best = (whole, Some(index));
                }
            }
        }
        match best.1 {
            None => self.give_up(),
            Some(START) if start != self.ends[START] => Stage::Over(Progress::Found(Some(START))),
            Some(START) => {
                Stage::Over(Progress::Found(self.node(START).and_then(|(_, next)| next)))
            }
            Some(settled) => {
                self.nodes[settled].is_settled = true;
                Stage::Search { settled, candidate: 0 }
            }
        }
    }
}
