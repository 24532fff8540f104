//! The mission on screen for one boat, with its history.

pub mod drafts;
mod edit;
mod file_name;
pub mod hazards;
pub mod survey;

use std::path::PathBuf;
use std::sync::Arc;

use vehicle_ground::mission::Document;
use vehicle_link::Mission;

pub use edit::{Edit, Handle, Line};
pub(crate) use file_name::free_name;

const MAX_UNDO: usize = 200;

#[derive(Default)]
pub struct Plan {
    document: Document,
    /// What a boat gets of the document.
    mission: Arc<Mission>,
    undo: Vec<Document>,
    redo: Vec<Document>,
    /// The document as some file has it.
    saved: Document,
    /// Where this console last saved it.
    pub path: Option<PathBuf>,
    /// Set by every change, and cleared by whoever follows them.
    pub has_changed: bool,
}

impl Plan {
    pub fn document(&self) -> &Document {
        &self.document
    }

    pub fn mission(&self) -> &Arc<Mission> {
        &self.mission
    }

    pub fn is_empty(&self) -> bool {
        Line::all(&self.document).all(|(_, points)| points.is_empty())
    }

    pub fn is_unsaved(&self) -> bool {
        self.document != self.saved && !self.is_empty()
    }

    pub fn mark_saved(&mut self) {
        self.saved = self.document.clone();
        self.has_changed = true;
    }

    /// Gives the document that was there. Edits and readers both keep to a mission's limits.
    fn show(&mut self, document: Document) -> Document {
        self.mission =
            Mission::new(&document.waypoints, &document.fence).unwrap_or_default().into();
        self.has_changed = true;
        std::mem::replace(&mut self.document, document)
    }

    /// Replaces the whole document, as one step that can be undone.
    pub fn replace(&mut self, document: Document) {
        if document != self.document {
            let before = self.show(document);
            self.undo.push(before);
            self.undo.drain(..self.undo.len().saturating_sub(MAX_UNDO));
            self.redo.clear();
        }
    }

    /// As [`Self::replace`], with a document that is kept elsewhere.
    pub fn load(&mut self, document: Document) {
        self.replace(document);
        self.mark_saved();
        self.path = None;
    }

    pub fn edit(&mut self, edit: Edit) -> Result<(), String> {
        edit.apply(self.document.clone()).map(|document| self.replace(document))
    }

    pub fn can_undo(&self) -> bool {
        !self.undo.is_empty()
    }

    pub fn can_redo(&self) -> bool {
        !self.redo.is_empty()
    }

    pub fn undo(&mut self) {
        let undone = self.undo.pop().map(|document| self.show(document));
        self.redo.extend(undone);
    }

    pub fn redo(&mut self) {
        let before = self.redo.pop().map(|document| self.show(document));
        self.undo.extend(before);
    }
}
