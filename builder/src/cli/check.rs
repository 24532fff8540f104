//! `check`

use super::{Context, print};
use crate::image::key::Key;
use crate::image::tree::Tree;
use crate::plan::lock::Lock;
use crate::support::Result;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[arg(required = true, value_name = "NAME")]
    names: Vec<String>,
}

pub(super) fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    Lock::read(&context.project)?;
    for name in &arguments.names {
        let vehicle = context.vehicle(name)?;
        let paths = Tree::new(&vehicle, &Key::placeholder())?.entries.len();
        let settings = vehicle.settings.len();
        print(&format!(
            "{name}: ok ({paths} paths; `build` verifies its {settings} kernel settings)\n"
        ));
    }
    Ok(())
}
