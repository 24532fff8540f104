//! `test`

use super::Context;
use super::boot::Options;
use crate::image::disk::Sparse;
use crate::image::outputs::{self, DISK};
use crate::sail;
use crate::support::{Context as _, Result};

#[derive(clap::Args)]
pub(super) struct Arguments {
    name: String,
    #[command(flatten)]
    options: Options,
}

pub(super) fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    let vehicle = context.vehicle(&arguments.name)?;
    let mut machine = arguments.options.machine(context, &vehicle)?;
    let scratch = tempfile::tempdir().context("cannot make a temporary folder")?;
    if vehicle.disk.is_some() {
        let built = Sparse::load(&outputs::require(&machine.outputs, DISK)?)?;
        let copy = scratch.path().join(DISK);
        machine.copy_card(&built, &copy)?;
        machine.disk = Some(copy);
    }
    sail::smoke_test(&machine, arguments.options.timeout())
}
