//! `flash`

use std::path::PathBuf;
use std::time::Instant;

use super::{Context, print};
use crate::flash;
use crate::image::outputs::{self, DISK, RECORD, Record};
use crate::run::progress::Progress;
use crate::support::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The vehicle, which must have been built
    name: String,
    /// The whole card, such as /dev/mmcblk0, or a file that is at least as large as the image
    device: PathBuf,
    /// Erase it even if it is in use, or is not removable
    #[arg(long)]
    force: bool,
}

pub(super) fn run(context: &Context, Arguments { name, device, force }: &Arguments) -> Result<()> {
    let (started, vehicle) = (Instant::now(), context.vehicle(name)?);
    if vehicle.disk.is_none() {
        return Err(Error::new(format!("{name} has no `disk`, so there is no image of a card")));
    }
    let folder = context.project.out_folder(name);
    let image = outputs::require(&folder, DISK)?;
    outputs::require(&folder, RECORD)?;
    let record = Record::read(&folder)?;
    record.warn_if_stale(&vehicle);
    context.require(flash::host_tools, |findings| findings)?;
    let bytes = flash::flash(&image, device, *force, &Progress::default())?;
    print(&format!(
        "{name}: build {} is on {}; wrote and verified {:.1} MB in {:.1} s\n",
        record.build,
        device.display(),
        bytes as f64 / 1e6,
        started.elapsed().as_secs_f64()
    ));
    Ok(())
}
