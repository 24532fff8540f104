//! The distribution beneath a project: a checkout, or else the one that this program carries.

use std::path::{Path, PathBuf};

use crate::manifest::Project;
use crate::manifest::gathered::Gathered;
use crate::plan::cache::Cache;
use crate::support::{Result, files};

include!(concat!(env!("OUT_DIR"), "/distribution.rs"));

#[derive(clap::Args)]
pub struct Distribution {
    /// The folder of the built-in vehicles, boards and recipes
    #[arg(long, env = "VEHICLE_BUILDER_DISTRIBUTION", hide = true, global = true)]
    distribution: Option<PathBuf>,
}

impl Distribution {
    pub fn beneath(&self, project: &Path) -> Result<Project> {
        // Gathered sources bring the distribution that they were built with.
        let gathered = Gathered::around(project)?.map(|it| it.distribution());
        Project::open(project, &gathered.or(self.distribution.clone()).map_or_else(unpack, Ok)?)
    }
}

/// Compilers need real files. One that is missing or has been edited is written again.
fn unpack() -> Result<PathBuf> {
    let cache = Cache::open()?;
    let folder = cache.path("distributions", EDITION);
    let _guard = files::lock(&cache.path("locks", "distributions"), || ())?;
    for (name, bytes) in FILES {
        let path = folder.join(name);
        if !std::fs::read(&path).is_ok_and(|found| found == *bytes) {
            files::write(&path, bytes)?;
        }
    }
    Ok(folder)
}
