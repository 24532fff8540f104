//! `push`, and the options that `rollback` shares with it.

use std::path::PathBuf;
use std::time::Duration;

use vehicle_update::from_hex;
use vehicle_update::header::{
    Encoding, FORMER_BOARDS, FORMER_VEHICLES, Header, PART_NAMES, SignedText,
};
use vehicle_update::install::too_large;

use super::remote::{self, Remote};
use super::{Context, print, trust};
use crate::image::outputs;
use crate::image::update::Update;
use crate::manifest::{Vehicle, options};
use crate::plan::cache::Cache;
use crate::push::{self, Link, Status};
use crate::run::progress::Progress;
use crate::support::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[arg(required = true, value_name = "NAME")]
    names: Vec<String>,
    #[command(flatten)]
    remote: Remote,
    /// Send this update file instead of out/NAME/NAME.update
    #[arg(long, value_name = "FILE")]
    file: Option<PathBuf>,
    /// Send all of it, not only what differs from the running build
    #[arg(long)]
    whole: bool,
    /// Allow a lower `version` than the vehicle runs
    #[arg(long)]
    downgrade: bool,
    #[command(flatten)]
    trial: TrialOptions,
}

#[derive(clap::Args)]
pub(super) struct TrialOptions {
    /// Let the vehicle keep a healthy build even if the ground cannot reach it
    #[arg(long)]
    pub no_confirm: bool,
    /// Also look for the vehicle here after its restart, if the build changes its address
    #[arg(long, value_name = "HOST[:PORT]")]
    new_host: Option<String>,
}

impl TrialOptions {
    /// Sends `file`, unless it is on trial already, and sees the trial of `build` through.
    pub fn deliver(
        &self,
        link: &mut Link,
        vehicle: &Vehicle,
        status: &Status,
        file: Option<&[u8]>,
        build: &str,
    ) -> Result<()> {
        let progress = Progress::default();
        let new_address = self
            .new_host
            .as_ref()
            .map(|host| options::resolve(host, vehicle, link.port_name()))
            .transpose()?;
        let old_boot = file.map(|file| push::upload(link, status, file, &progress)).transpose()?;
        if old_boot.is_some() {
            progress.say(&format!("{} has taken it, and restarts", status.hostname));
        }
        link.addresses.extend(new_address);
        let deadline =
            Duration::from_secs(vehicle.update.as_ref().map_or(0, |it| it.deadline_s.into()));
        let now =
            push::await_build(link, &old_boot.unwrap_or_default(), build, deadline, &progress)?;
        print(&format!("{} runs build {} in slot {}\n", now.hostname, now.build, now.slot));
        if now.key != status.key {
            print(&format!("{} now trusts the key {}\n", now.hostname, now.key));
        }
        Ok(())
    }
}

pub(super) fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    if arguments.names.len() > 1 && (arguments.file.is_some() || arguments.trial.new_host.is_some())
    {
        return Err(Error::new("--file and --new-host go with one vehicle"));
    }
    arguments.remote.each(context, &arguments.names, |it| push_to(context, arguments, it))
}

fn push_to(context: &Context, arguments: &Arguments, vehicle: &Vehicle) -> Result<()> {
    let mut link = arguments.remote.link(vehicle)?;
    let keys = arguments.remote.keys.existing()?;
    let (update, text) = Update::read_with_text(&update_path(context, arguments, vehicle)?, &keys)?;
    let status = link.status()?;
    let key = remote::signer(&keys, &status, vehicle)?;
    let build = update.header.build.clone();
    match (status.build == build, status.is_on_trial()) {
        (true, true) => return arguments.trial.deliver(&mut link, vehicle, &status, None, &build),
        (true, false) => {
            print(&format!(
                "{} already runs build {build} in slot {}\n",
                status.hostname, status.slot
            ));
            return Ok(());
        }
        (false, true) => {
            return Err(Error::new(format!("build {} is still on trial", status.build)));
        }
        (false, false) => check(&update, &text, &status, arguments.downgrade)?,
    }

    let cache = Cache::open()?;
    trust::check_update(&update, &keys, &status)?;
    let mut update = trust::seal_for(update, &status, (&keys, key), &cache)?;
    check_sizes(&update, &status)?;
    update.remember(&cache)?;
    address(&mut update.header, &status);
    update.header.require_ground |= !arguments.trial.no_confirm;
    if arguments.downgrade {
        // Tied to the running build, a recording of this downgrade is of no use later.
        (update.header.downgrade, update.header.base) = (true, status.build.clone());
    }
    if !arguments.whole {
        let running = [&status.kernel_sha256, &status.initcpio_sha256];
        update.reduce(
            &status.build,
            running.map(|hex| from_hex(hex.as_bytes()).unwrap_or_default()),
            &cache,
        );
    }
    let file = update.sign(key);
    let shares =
        PART_NAMES.iter().zip(&update.packed).map(|(name, packed)| match packed.encoding {
            Encoding::Same => format!("{name} unchanged"),
            Encoding::Delta => format!("{name} {} of difference", packed.bytes.len()),
            Encoding::Raw | Encoding::Deflate => format!("{name} {}, whole", packed.bytes.len()),
        });
    let shares = shares.collect::<Vec<_>>().join("; ");
    print(&format!("sending {} bytes for build {build} ({shares})\n", file.len()));
    arguments.trial.deliver(&mut link, vehicle, &status, Some(&file), &build)
}

fn update_path(context: &Context, arguments: &Arguments, vehicle: &Vehicle) -> Result<PathBuf> {
    if let Some(file) = &arguments.file {
        return Ok(file.clone());
    } else if vehicle.update.is_none() {
        return Err(Error::new(format!("{} has its updater switched off", vehicle.name)));
    }
    let folder = context.project.out_folder(&vehicle.name);
    let path = outputs::require(&folder, &outputs::update_name(&vehicle.name))?;
    outputs::Record::read(&folder)?.warn_if_stale(vehicle);
    Ok(path)
}

/// Signs for the names that the vehicle has now, since an older image knows of no former ones.
fn address(header: &mut Header, status: &Status) {
    if (&header.vehicle, &header.board) != (&status.vehicle, &status.board) {
        print(&format!(
            "renaming {} on {} to {} on {}\n",
            status.vehicle, status.board, header.vehicle, header.board
        ));
        header.vehicle.clone_from(&status.vehicle);
        header.board.clone_from(&status.board);
    }
}

/// The vehicle would refuse these too, but only after minutes of radio.
fn check(update: &Update, text: &SignedText, status: &Status, downgrade: bool) -> Result<()> {
    let header = &update.header;
    let is_named = header.vehicle == status.vehicle || text.lists(FORMER_VEHICLES, &status.vehicle);
    let has_board = header.board == status.board || text.lists(FORMER_BOARDS, &status.board);
    if !is_named || !has_board {
        return Err(Error::new(format!(
            "the update is for {} on the board {}, and this is {} on {}",
            header.vehicle, header.board, status.vehicle, status.board
        ))
        .note("after a change of name, see `update.former_names` and `update.former_boards`"));
    }
    if header.version < status.version && !downgrade {
        let message = format!(
            "the update has version {}, and the vehicle runs {}",
            header.version, status.version
        );
        return Err(Error::new(message).note("give --downgrade to go back"));
    }
    Ok(())
}

fn check_sizes(update: &Update, status: &Status) -> Result<()> {
    let slots = [status.kernel_slot_bytes, status.initcpio_slot_bytes];
    for ((name, part), available) in PART_NAMES.iter().zip(&update.header.parts).zip(slots) {
        if part.bytes > available {
            return Err(Error::new(too_large(name, part.bytes, available)));
        }
    }
    Ok(())
}
