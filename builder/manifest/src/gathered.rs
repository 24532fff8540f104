//! Where things lie in a folder that `sources` has written.
//!
//! It is a copy of a project, with a marker that leads to all that came from outside the project.

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use vehicle_support::{Context, Error, Result, files};

/// Where a project's sources are gathered, unless the user says otherwise.
pub const USUAL_PLACE: &str = "out/sources";
pub const FOLDER: &str = "gathered";
pub const MARKER: &str = "gathered.json";
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Marker {
    format: u32,
    /// How many folders above the project [`FOLDER`] lies.
    levels_up: usize,
}

pub struct Gathered {
    pub folder: PathBuf,
}

impl Gathered {
    /// What belongs to `project`, if that is itself a gathered copy.
    pub fn around(project: &Path) -> Result<Option<Self>> {
        let path = project.join(MARKER);
        if !path.exists() {
            return Ok(None);
        }
        let bytes = files::read_limited(&path, 4096)?;
        let marker: Marker = serde_json::from_slice(&bytes).cannot("read", &path)?;
        if marker.format != FORMAT {
            return Err(Error::new(format!("{} needs a newer vehicle-builder", path.display())));
        }
        let project = project.canonicalize().cannot("open", project)?;
        let folder = project.ancestors().nth(marker.levels_up).unwrap_or(&project).join(FOLDER);
        fs::metadata(&folder).cannot("open", &folder).map(|_| Some(Self { folder }))
    }

    /// That, or else what was gathered from `project` in the usual place.
    pub fn find(project: &Path) -> Result<Option<Self>> {
        let folder = project.join(USUAL_PLACE).join(FOLDER);
        Ok(Self::around(project)?.or(folder.is_dir().then_some(Self { folder })))
    }

    pub fn mark(project: &Path, levels_up: usize) -> Result<()> {
        files::write_record(&project.join(MARKER), &Marker { format: FORMAT, levels_up })
    }

    pub fn distribution(&self) -> PathBuf {
        self.folder.join("distribution")
    }

    pub fn crates(&self, name: &str) -> PathBuf {
        self.folder.join("crates").join(name)
    }

    /// The path of an archive, less its extension.
    pub fn archive_stem(&self, recipe: &str, sha256: &str) -> PathBuf {
        self.folder.join("archives").join(format!("{recipe}-{}", &sha256[..16]))
    }

    /// The archive whose name has this checksum in it. Its content is for the caller to verify.
    pub fn archive(&self, sha256: &str) -> Option<PathBuf> {
        let mut all = fs::read_dir(self.folder.join("archives")).ok()?.flatten();
        all.find(|it| it.file_name().to_string_lossy().contains(&sha256[..16])).map(|it| it.path())
    }
}
