//! Finds the built-in distribution: in a checkout, or else in the program itself.

use std::path::{Path, PathBuf};

use vehicle_support::cache::Cache;
use vehicle_support::{Result, files};

use crate::Project;
use crate::gathered::Gathered;

/// The files of the distribution that a program has inside it. `builder/carry.rs` writes one.
pub struct Carried {
    /// A digest of the files, which names their folder in the cache.
    pub edition: &'static str,
    pub files: &'static [(&'static str, &'static [u8])],
}

#[derive(clap::Args)]
pub struct DistributionOption {
    /// The folder of the built-in vehicles, boards and recipes
    #[arg(long, env = "VEHICLE_BUILDER_DISTRIBUTION", hide = true, global = true)]
    distribution: Option<PathBuf>,
}

impl DistributionOption {
    pub fn open(&self, project: &Path, carried: &Carried) -> Result<Project> {
        // Gathered sources bring the distribution that they were built with.
        let gathered = Gathered::around(project)?.map(|gathered| gathered.distribution());
        let given = gathered.or(self.distribution.clone());
        Project::open(project, &given.map_or_else(|| carried.unpack(), Ok)?)
    }
}

impl Carried {
    /// Compilers need real files. One that is missing or has been edited is written again.
    fn unpack(&self) -> Result<PathBuf> {
        let cache = Cache::open()?;
        let folder = cache.path("distributions", self.edition);
        let _guard = files::lock(&cache.path("locks", "distributions"), || ())?;
        for (name, bytes) in self.files {
            let path = folder.join(name);
            if !std::fs::read(&path).is_ok_and(|found| found == *bytes) {
                files::write(&path, bytes)?;
            }
        }
        Ok(folder)
    }
}
