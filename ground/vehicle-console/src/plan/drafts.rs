//! Keeps each unsaved mission on disk, so that neither quitting nor a crash loses it.

use std::path::PathBuf;
use std::{env, fs};

use vehicle_ground::mission::{self, Document, Program};
use vehicle_support::{Context, Error, Result, files};

use super::{Plan, free_name};

pub struct Drafts(pub PathBuf);

impl Drafts {
    /// What is tried on simulated boats never turns up on real ones.
    pub fn in_state_folder(is_simulated: bool) -> Result<Self> {
        let named =
            env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
        let state =
            named.or_else(|| Some(env::home_dir()?.join(".local/state"))).ok_or_else(|| {
                Error::new("there is no folder for unsaved missions")
                    .note("set HOME or XDG_STATE_HOME")
            })?;
        Ok(Self(state.join("vehicle-console").join(if is_simulated { "sim" } else { "boats" })))
    }

    fn path(&self, boat: &str) -> PathBuf {
        self.0.join(format!("{boat}.geojson"))
    }

    pub fn read(&self, boat: &str) -> Result<Option<Document>> {
        Ok(self.read_with_program(boat)?.map(|(document, _)| document))
    }

    pub fn read_with_program(&self, boat: &str) -> Result<Option<(Document, Program)>> {
        let path = self.path(boat);
        let reading = path.exists().then(|| mission::read(&path)).transpose()?;
        Ok(reading.map(|reading| (reading.document, Program::of(&reading.mission))))
    }

    /// Writes the plan's draft, or removes it once there is nothing unsaved.
    pub fn sync(&self, boat: &str, plan: &Plan) -> Result<()> {
        if !plan.is_unsaved() {
            return files::remove(&self.path(boat));
        }
        files::create_folder(&self.0)?;
        mission::save_with(plan.document(), plan.program(), &self.path(boat)).map(drop)
    }

    /// Moves a draft to a name that nothing will overwrite.
    pub fn set_aside(&self, boat: &str) -> Result<PathBuf> {
        let (from, to) = (self.path(boat), free_name(&self.0, &format!("{boat}~kept")));
        fs::rename(&from, &to).cannot("rename", &from).map(|()| to)
    }
}
