//! `rollback`

use vehicle_update::header::Header;

use super::push::TrialOptions;
use super::remote::{self, Remote};
use super::{Context, trust};
use crate::image::update;
use crate::support::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Arguments {
    name: String,
    #[command(flatten)]
    remote: Remote,
    #[command(flatten)]
    trial: TrialOptions,
}

pub(super) fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    let vehicle = context.vehicle(&arguments.name)?;
    let mut link = arguments.remote.link(&vehicle)?;
    let keys = arguments.remote.keys.existing()?;
    let status = link.status()?;
    let key = remote::signer(&keys, &status, &vehicle)?;
    let Some(build) = &status.other_build else {
        return Err(Error::new(format!("{} has no other build to go back to", status.hostname)));
    };
    trust::check_rollback(&keys, &status)?;
    if let Some(reason) = &status.reason {
        return Err(Error::new(format!("{} has no good build to go back to", status.hostname))
            .note(format!("build {build} was not kept: {reason}")));
    }
    let request = Header {
        vehicle: status.vehicle.clone(),
        board: status.board.clone(),
        version: status.other_version,
        build: build.clone(),
        base: status.build.clone(),
        require_ground: !arguments.trial.no_confirm,
        downgrade: true,
        rollback: true,
        ..Header::default()
    };
    arguments.trial.deliver(
        &mut link,
        &vehicle,
        &status,
        Some(&update::sign(request, &[], key)),
        build,
    )
}
