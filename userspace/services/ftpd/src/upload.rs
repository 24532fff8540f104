//! Files on their way in, to the trial folder or to the updater.

use crate::client::Client;
use crate::reply::{NOT_A_FILE, PAST_THE_END, Reply, Result};
use crate::server::Server;
use crate::{channel, trial, update};
use alloc::vec::Vec;
use vehicle_sys::fs::{self, Access, Kind};
use vehicle_sys::io::Fd;

pub const TAKEN_OVER: &str = "426 Another client took over this file";

pub struct Upload {
    pub path: Vec<u8>,
    file: Fd,
    size: u64,
    /// The most that an update may hold. Trial files have none of their own, since they share one.
    update_limit: Option<u64>,
}

impl Upload {
    /// Opens a file to go on from `offset`, or from its end if there is none.
    /// Whatever can refuse the upload is asked before anything is changed.
    pub fn open(
        server: &mut Server,
        path: &[u8],
        offset: Option<u64>,
        prepared: bool,
    ) -> Result<Self> {
        let update_limit = match update::is_inside(path) {
            true => Some(update::check(server, path)?),
            false => trial::check(path).map(|()| None)?,
        };
        let old_size = match fs::symlink_metadata(path) {
            Ok(old) if old.kind() == Kind::File => Some(old.size),
            Ok(_) => return Err(NOT_A_FILE.into()),
            Err(_) => None,
        };
        let size = offset.or(old_size).unwrap_or(0);
        if size > old_size.unwrap_or(0) {
            return Err(PAST_THE_END.into());
        }
        if !prepared {
            return Err(channel::NOT_PREPARED.into());
        }
        if update_limit.is_some() {
            update::take_over(server);
            update::remove_others(path)?;
        } else {
            if old_size.is_none() {
                trial::check_count()?;
            }
            trial::take_over(server, path);
        }
        if size == 0 && old_size.is_some() {
            // A running program cannot be written to, but it can be unlinked.
            fs::remove_file(path)?;
        }
        let file = fs::open_with_permissions(path, Access::AppendNoFollow, 0o600)?;
        fs::truncate(&file, size)?;
        if size == 0 {
            fs::set_permissions(
                path,
                if update_limit.is_some() { update::PERMISSIONS } else { 0o755 },
            )?;
        }
        if update_limit.is_none() {
            trial::measure(server);
        }
        Ok(Self { path: path.into(), file, size, update_limit })
    }

    pub fn is_update(&self) -> bool {
        self.update_limit.is_some()
    }

    /// Adds to the file. One that outgrows its limit is deleted, since its start is of no use.
    pub fn write(&mut self, server: &mut Server, bytes: &[u8]) -> Result<()> {
        let count = bytes.len() as u64;
        self.size += count;
        let (taken, limit, holder) = match self.update_limit {
            Some(limit) => (self.size, limit, "552 An update cannot hold more than "),
            None => {
                let limit = server.config.trial_limit_bytes;
                (server.trial_bytes + count, limit, "552 /tmp cannot hold more than ")
            }
        };
        if taken > limit {
            let _ = fs::remove_file(&self.path);
            if !self.is_update() {
                trial::measure(server);
            }
            return Err(Reply::with_number(holder, limit, " bytes in all"));
        }
        if !self.is_update() {
            server.trial_bytes = taken;
        }
        self.file.write_all(bytes).map_err(Reply::local_error)
    }
}

/// The upload that a client has under way.
pub fn of(client: &Client) -> Option<&Upload> {
    client.transfer.as_ref()?.upload()
}
