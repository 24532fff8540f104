//! `format-log`

use std::thread::sleep;
use std::time::{Duration, Instant};

use vehicle_update::format_log::KEY;
use vehicle_update::header::{Encoding, Header, Part};
use vehicle_update::status::key;

use super::remote::{self, Remote};
use super::{Context, print};
use crate::image::{disk, update};
use crate::plan::host::{Findings, presence};
use crate::push::{self, Link, Status};
use crate::run::progress::Progress;
use crate::support::{Error, Result, digest};

/// The inode tables of a 128 GB card take this long to clear at 1 MB/s.
const MAX_WORK: Duration = Duration::from_secs(2400);

#[derive(clap::Args)]
pub(super) struct Arguments {
    name: String,
    #[command(flatten)]
    remote: Remote,
    /// Go on even though /log is mounted, and so can still be read
    #[arg(long)]
    erase: bool,
}

pub(super) fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    let vehicle = context.vehicle(&arguments.name)?;
    let tools = || ["mke2fs", "dumpe2fs"].map(|name| presence(name, "e2fsprogs"));
    context.require(|| Findings::from_iter(tools()), |findings| findings)?;
    let mut link = arguments.remote.link(&vehicle)?;
    let keys = arguments.remote.keys.existing()?;
    let status = link.status()?;
    let signer = remote::signer(&keys, &status, &vehicle)?;
    let hostname = &status.hostname;
    let sectors = status.text(key::LOG_SECTORS).and_then(|text| text.parse().ok());
    let (Some(sectors), Some(token)) = (sectors, status.text(key::LOG_TOKEN)) else {
        return Err(Error::new(format!("{hostname} cannot make /log anew"))
            .note("it keeps no logs, or its image is too old: `push` a new one first"));
    };
    if status.text(key::LOG) == Some("mounted") && !arguments.erase {
        return Err(Error::new(format!("/log is mounted on {hostname}, and would be erased"))
            .note("fetch it with `logs`, and then give --erase"));
    }

    let runs = match vehicle.has_card_format_2() {
        true => disk::ext4_log_partition_as_runs(sectors)?,
        false => disk::log_partition_as_runs(sectors)?,
    };
    let payload = update::deflate(&runs);
    let part = Part {
        bytes: runs.len() as u32,
        sha256: digest::raw(&runs),
        encoding: Encoding::Deflate,
        packed_bytes: payload.len() as u32,
    };
    let header = Header {
        vehicle: status.vehicle.clone(),
        board: status.board.clone(),
        parts: [part, Part::default()],
        ..Header::default()
    };
    let order = update::sign_with(header, &format!("{KEY}={token}\n"), &payload, signer);
    let progress = Progress::default();
    push::upload(&mut link, &status, &order, &progress)?;
    progress.say(&format!("{hostname} is making /log anew"));
    if await_outcome(&mut link)?.text(key::LOG) != Some("mounted") {
        return Err(Error::new(format!("{hostname} cannot mount the new /log"))
            .note("`logs --follow` shows why; its card may be worn out"));
    }
    print(&format!("{hostname} has an empty /log\n"));
    Ok(())
}

fn await_outcome(link: &mut Link) -> Result<Status> {
    let (started, mut answered) = (Instant::now(), Instant::now());
    while started.elapsed() < MAX_WORK {
        match link.status() {
            Ok(status) if status.text(key::LOG) != Some("checking") => return Ok(status),
            Ok(_) => answered = Instant::now(),
            Err(error) if answered.elapsed() > link.patience => return Err(error),
            Err(_) => {}
        }
        sleep(Duration::from_secs(2));
    }
    Err(Error::new("the vehicle is still at it").note("`status` will tell when /log is mounted"))
}
