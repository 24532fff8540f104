//! The built-in manifests, which the ground tools carry without any source code.

use std::path::Path;

use vehicle_manifest::Project;
use vehicle_manifest::options::{Carried, DistributionOption};
use vehicle_support::Result;

const CARRIED: Carried = include!(concat!(env!("OUT_DIR"), "/distribution.rs"));

#[derive(clap::Args)]
pub struct Distribution {
    #[command(flatten)]
    option: DistributionOption,
}

impl Distribution {
    pub fn beneath(&self, project: &Path) -> Result<Project> {
        self.option.open(project, &CARRIED).map(Project::without_sources)
    }
}
