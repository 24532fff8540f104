//! An open file dialog: the folder that it lists, and the name that has been typed.

use std::fs;
use std::path::{Path, PathBuf};

use crate::command::Purpose;
use crate::plan::free_name;

pub struct Picker {
    pub(crate) purpose: Purpose,
    pub(crate) title: String,
    pub(crate) folder: PathBuf,
    /// Folders come first. Each entry tells whether it is a file.
    pub(crate) entries: Vec<(bool, PathBuf)>,
    pub(crate) name: String,
    /// The one file that may be overwritten without a question.
    may_replace: Option<PathBuf>,
    pub(crate) error: String,
    pub(crate) is_new: bool,
}

impl Picker {
    /// `own` is where the boat's mission was last saved.
    pub fn new(purpose: Purpose, boat: &str, own: Option<PathBuf>, folder: &Path) -> Self {
        let title = match purpose {
            Purpose::Load => format!("Load a mission for {boat}"),
            Purpose::Save => format!("Save {boat}'s mission as .geojson, .gpx or .plan"),
            Purpose::Background => "An image with a world file, or a folder of tiles".to_owned(),
            Purpose::Replay => "Replay a log file, or a folder of them".to_owned(),
        };
        let offered = (purpose == Purpose::Save)
            .then(|| own.clone().unwrap_or_else(|| free_name(folder, boat)));
        let (folder, name) = offered
            .as_deref()
            .and_then(|path| path.parent().zip(path.file_name()))
            .unwrap_or((folder, "".as_ref()));
        let mut picker = Self {
            purpose,
            title,
            folder: folder.to_owned(),
            entries: Vec::new(),
            name: name.to_string_lossy().into_owned(),
            may_replace: own,
            error: String::new(),
            is_new: true,
        };
        picker.enter(folder.to_owned());
        picker
    }

    pub(crate) fn enter(&mut self, folder: PathBuf) {
        match fs::canonicalize(&folder).and_then(|path| Ok((fs::read_dir(&path)?, path))) {
            Ok((entries, folder)) => {
                let shown = entries
                    .flatten()
                    .filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
                self.entries = shown.map(|entry| (!entry.path().is_dir(), entry.path())).collect();
                self.entries.sort();
                self.folder = folder;
                self.error.clear();
            }
            Err(cause) => self.error = format!("cannot open {}: {cause}", folder.display()),
        }
    }

    /// Gives the choice, once it is made.
    pub(crate) fn accept(&mut self) -> Option<PathBuf> {
        let at_home =
            self.name.strip_prefix("~/").and_then(|rest| Some(std::env::home_dir()?.join(rest)));
        let mut path = at_home.unwrap_or_else(|| self.folder.join(&self.name));
        let takes_folder = matches!(self.purpose, Purpose::Background | Purpose::Replay);
        if path.is_dir() && !takes_folder {
            self.name.clear();
            self.enter(path);
            return None;
        } else if self.purpose != Purpose::Save {
            return Some(path);
        } else if path.extension().is_none() {
            path.set_extension("geojson");
        }
        if path.exists() && self.may_replace.replace(path.clone()).as_ref() != Some(&path) {
            self.error = "That file exists. Save again to replace it.".to_owned();
            return None;
        }
        Some(path)
    }
}
