//! The mission on screen for one boat, with its history.

pub mod drafts;
mod edit;
mod file_name;
pub mod hazards;
mod steps;
pub mod survey;

use std::path::PathBuf;
use std::sync::Arc;

use vehicle_ground::mission::{self, Document, Program};
use vehicle_link::{Mission, Step};
use vehicle_wire::geo::Point;

pub use edit::{Edit, Handle, Line};
pub(crate) use file_name::free_name;

const MAX_UNDO: usize = 200;

/// One state of a plan. The program has a step for each of the document's waypoints.
#[derive(Clone, Default, PartialEq)]
struct Version {
    document: Document,
    program: Program,
}

#[derive(Default)]
pub struct Plan {
    shown: Version,
    /// What a boat gets of it, and what the operator should know about that.
    mission: Arc<Mission>,
    notes: Vec<String>,
    legs: Vec<Vec<Point>>,
    /// Set if the boat takes only waypoints and a fence.
    is_for_old_boat: bool,
    /// What such a boat gets, if that is less.
    cut: Option<Mission>,
    undo: Vec<Version>,
    redo: Vec<Version>,
    /// As some file has it.
    saved: Version,
    /// Where this console last saved it.
    pub path: Option<PathBuf>,
    /// Set by every change, and cleared by whoever follows them.
    pub has_changed: bool,
}

impl Plan {
    pub fn document(&self) -> &Document {
        &self.shown.document
    }

    /// It has a step for each waypoint.
    pub fn program(&self) -> &Program {
        &self.shown.program
    }

    pub fn mission(&self) -> &Arc<Mission> {
        &self.mission
    }

    /// How the mission differs from the document, as when there are too many obstacles.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// For each waypoint, the polyline of the leg that ends there.
    pub fn legs(&self) -> &[Vec<Point>] {
        &self.legs
    }

    /// As [`Self::legs`], if the waypoint of this index were moved.
    pub(crate) fn legs_after_move(&self, index: usize, to: Point) -> Option<Vec<Vec<Point>>> {
        let mut waypoints = self.document().waypoints.clone();
        *waypoints.get_mut(index)? = to;
        let moved = Mission::new(&waypoints, &[])?.with(&[], &self.program().steps, false)?;
        Some(mission::line(&moved))
    }

    /// The mission as its boat gets it.
    pub fn deliverable(&self) -> &Mission {
        self.cut.as_ref().filter(|_| self.is_for_old_boat).unwrap_or(&self.mission)
    }

    /// Whether the boat gets only the waypoints and the fence, and there is more.
    pub fn is_cut(&self) -> bool {
        self.is_for_old_boat && self.cut.is_some()
    }

    pub(crate) fn set_old_boat(&mut self, is_old: bool) {
        self.has_changed |= std::mem::replace(&mut self.is_for_old_boat, is_old) != is_old;
    }

    pub fn is_empty(&self) -> bool {
        Line::all(self.document()).all(|(_, points)| points.is_empty())
    }

    pub fn is_unsaved(&self) -> bool {
        self.shown != self.saved && !self.is_empty()
    }

    pub fn mark_saved(&mut self) {
        self.saved = self.shown.clone();
        self.has_changed = true;
    }

    /// Gives the version that was there. Edits and readers both keep to a mission's limits.
    fn show(&mut self, version: Version) -> Version {
        let (mission, notes) =
            mission::assemble(&version.document, &version.program).unwrap_or_default();
        self.cut = mission.is_extended().then(|| mission.plain());
        self.legs = mission::line(&mission);
        self.mission = mission.into();
        self.notes = notes;
        self.has_changed = true;
        std::mem::replace(&mut self.shown, version)
    }

    /// Replaces the whole document, as one step that can be undone. The program stays only if the
    /// waypoints do.
    pub fn replace(&mut self, document: Document) {
        let is_same_route = document.waypoints == self.document().waypoints;
        let program = if is_same_route { self.program().clone() } else { Program::default() };
        self.replace_with(document, program);
    }

    /// Replaces the document and the program, as one step that can be undone.
    pub fn replace_with(&mut self, document: Document, program: Program) {
        let program = steps::normalise(program, document.waypoints.len());
        let version = Version { document, program };
        if version != self.shown {
            let before = self.show(version);
            self.undo.push(before);
            self.undo.drain(..self.undo.len().saturating_sub(MAX_UNDO));
            self.redo.clear();
        }
    }

    /// As [`Self::load_with`], for a document that has no program.
    pub fn load(&mut self, document: Document) {
        self.load_with(document, Program::default());
    }

    /// As [`Self::replace_with`], with a mission that is kept elsewhere.
    pub fn load_with(&mut self, document: Document, program: Program) {
        self.replace_with(document, program);
        self.mark_saved();
        self.path = None;
    }

    pub fn edit(&mut self, edit: Edit) -> Result<(), String> {
        let document = edit.clone().apply(self.document().clone())?;
        let program = steps::follow(self.program().clone(), &self.document().waypoints, &edit);
        self.replace_with(document, program);
        Ok(())
    }

    /// Sets how the boat sails to the waypoint of this index, and what it does there.
    pub fn set_step(&mut self, index: usize, step: Step) -> Result<(), String> {
        let mut program = self.program().clone();
        *program.steps.get_mut(index).ok_or("that point is no longer in the mission")? = step;
        if step.repeats != 0 && usize::from(step.repeat_from) >= index {
            return Err("a repeat goes back to an earlier waypoint".to_owned());
        } else if step.arc_cdeg != 0 && index == 0 {
            return Err("the way to the first waypoint cannot be an arc".to_owned());
        } else if step.arc_cdeg.unsigned_abs() > Step::MAX_ARC_CDEG.unsigned_abs() {
            return Err(format!("an arc turns by at most {}°", Step::MAX_ARC_CDEG / 100));
        } else if self.mission.with(&[], &program.steps, false).is_none() {
            return Err("two repeats cannot share a waypoint".to_owned());
        }
        self.replace_with(self.document().clone(), program);
        Ok(())
    }

    /// Gives every later leg the speed of the one that ends at the waypoint of this index.
    pub fn spread_speed(&mut self, index: usize) {
        let mut program = self.program().clone();
        if let Some([first, later @ ..]) = program.steps.get_mut(index..) {
            later.iter_mut().for_each(|step| step.speed_mm_s = first.speed_mm_s);
        }
        self.replace_with(self.document().clone(), program);
    }

    /// Sets whether the boat goes home after the last waypoint.
    pub fn set_returns_home(&mut self, returns_home: bool) {
        let mut program = self.program().clone();
        program.returns_home = returns_home;
        self.replace_with(self.document().clone(), program);
    }

    pub fn can_undo(&self) -> bool {
        !self.undo.is_empty()
    }

    pub fn can_redo(&self) -> bool {
        !self.redo.is_empty()
    }

    pub fn undo(&mut self) {
        let undone = self.undo.pop().map(|version| self.show(version));
        self.redo.extend(undone);
    }

    pub fn redo(&mut self) {
        let before = self.redo.pop().map(|version| self.show(version));
        self.undo.extend(before);
    }
}
