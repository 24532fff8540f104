//! `test`

use super::Context;
use super::boot::Options;
use crate::boot::{disk, smoke};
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
    disk::create(machine.disk.insert(scratch.path().join("disk.img")))?;
    smoke::run(&machine, arguments.options.timeout())
}
