//! `check`

use super::compiling::lay_out;
use super::{Context, print};
use crate::image::key::Key;
use crate::manifest::warnings;
use crate::plan::lock::Lock;
use crate::run::packages::Policy;
use crate::support::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[arg(required = true, value_name = "NAME")]
    names: Vec<String>,
}

pub(super) fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    Lock::read(&context.project)?;
    for name in &arguments.names {
        let vehicle = context.vehicle(name)?;
        warnings::check_modules(&vehicle)?;
        let found = warnings::all(&context.project, &vehicle);
        found.iter().for_each(Error::warn);
        let paths =
            lay_out(context, &vehicle, &Key::placeholder(), Policy::default())?.0.path_count();
        let verdict = match found.len() {
            0 => "ok".to_owned(),
            1 => "ok, but for 1 warning".to_owned(),
            count => format!("ok, but for {count} warnings"),
        };
        let settings = vehicle.settings.len();
        print(&format!(
            "{name}: {verdict} ({paths} paths; `build` verifies its {settings} kernel settings)\n"
        ));
    }
    Ok(())
}
