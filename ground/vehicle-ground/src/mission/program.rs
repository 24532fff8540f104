//! What a mission orders beyond its positions: speeds, waits, arcs, repeats and the return home.

use vehicle_link::{Mission, Step};

use crate::words::count;

/// What the boat does on the legs of a [`Document`](super::Document), and after the last.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Program {
    /// One for each waypoint. Waypoints beyond the last step have the default.
    pub steps: Vec<Step>,
    pub returns_home: bool,
}

impl Program {
    /// It has no default steps at its end, so that of a plain mission is the default.
    pub fn of(mission: &Mission) -> Self {
        let steps = (0..mission.waypoints().len()).map(|index| mission.step(index)).collect();
        Self { steps, returns_home: mission.returns_home() }.trimmed()
    }

    /// For the waypoint with this index.
    pub fn step(&self, index: usize) -> Step {
        self.steps.get(index).copied().unwrap_or_default()
    }

    pub(super) fn step_mut(&mut self, index: usize) -> &mut Step {
        self.steps.resize(self.steps.len().max(index + 1), Step::default());
        &mut self.steps[index]
    }

    fn trimmed(mut self) -> Self {
        let last = self.steps.iter().rposition(|step| *step != Step::default());
        self.steps.truncate(last.map_or(0, |last| last + 1));
        self
    }

    /// Leaves out what a boat would refuse on a route of this many waypoints, with a note.
    pub(super) fn sailable(&self, waypoints: usize, notes: &mut Vec<String>) -> Self {
        let mut steps = self.steps[..self.steps.len().min(waypoints)].to_vec();
        let (mut first_free, mut lost) = (0, Vec::new());
        for (index, step) in steps.iter_mut().enumerate() {
            let mut leave_out = |what, cause| {
                lost.push(format!("the {what} waypoint {} is left out: {cause}", index + 1));
            };
            if index == 0 && step.arc_cdeg != 0 {
                leave_out("arc to", "an arc starts at another waypoint");
                step.arc_cdeg = 0;
            } else if step.arc_cdeg.unsigned_abs() > Step::MAX_ARC_CDEG.unsigned_abs() {
                leave_out("arc to", "an arc turns by at most 270°");
                step.arc_cdeg = 0;
            }
            let from = usize::from(step.repeat_from);
            if step.repeats != 0 && (first_free..index).contains(&from) {
                first_free = index + 1;
                continue;
            } else if step.repeats != 0 && from >= index {
                leave_out("repeat at", "a repeat goes back to an earlier waypoint");
            } else if step.repeats != 0 {
                leave_out("repeat at", "it shares waypoints with the repeat before it");
            }
            step.repeats = 0;
            step.repeat_from = 0;
        }
        notes.extend(capped(lost, "such order"));
        Self { steps, returns_home: self.returns_home && waypoints > 0 }.trimmed()
    }
}

/// The first few of these notes, and one that counts the others by `noun`.
pub fn capped(mut notes: Vec<String>, noun: &str) -> Vec<String> {
    const LISTED: usize = 8;
    if notes.len() > LISTED + 1 {
        let others = notes.split_off(LISTED).len();
        notes.push(format!("and {}", count(others, &format!("more {noun}"))));
    }
    notes
}
