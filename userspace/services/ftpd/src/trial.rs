//! The trial folder, `/tmp`, where clients may change files. It lies in RAM, so it has limits.

use crate::parse;
use crate::reply::{self, BAD_ARGUMENT, DONE, Reply, Result};
use crate::server::Server;
use crate::upload::{self, TAKEN_OVER};
use alloc::vec::Vec;
use vehicle_sys::fs::{self, Kind, Names};
use vehicle_sys::{Errno, io};

const FOLDER: &[u8] = b"./tmp";
/// Files and folders together. Each takes RAM that its size does not show.
const MAX_FILES: u32 = 256;
pub const READ_ONLY: &str = "550 Not writable";

/// Whether `path` is `folder` or lies in it, at any depth.
fn is_within(path: &[u8], folder: &[u8]) -> bool {
    matches!(path.strip_prefix(folder), Some([] | [b'/', ..]))
}

/// Refuses a path unless real folders, and no symbolic link, lead from the trial folder to it.
pub fn check(path: &[u8]) -> Result<()> {
    let mut folder = parse::split_name(path).0;
    if !is_within(folder, FOLDER) || path.iter().any(u8::is_ascii_control) {
        return Err(READ_ONLY.into());
    }
    while folder != parse::TOP {
        if !fs::symlink_metadata(folder)?.is_folder() {
            return Err(READ_ONLY.into());
        }
        folder = parse::split_name(folder).0;
    }
    Ok(())
}

/// Stops uploads at or under a path that is about to change. One left running would spoil the
/// new file, or fill RAM with a deleted one that no measurement finds.
pub fn take_over(server: &mut Server, path: &[u8]) {
    for client in server.clients() {
        if upload::of(client).is_some_and(|upload| is_within(&upload.path, path)) {
            client.finish(TAKEN_OVER.into());
        }
    }
}

/// The number of files and folders, and the bytes in them. `None` means too many to go through.
fn usage() -> Option<(u32, u64)> {
    let (mut count, mut bytes) = (0, 0u64);
    let mut folders = alloc::vec![Vec::from(FOLDER)];
    while let Some(folder) = folders.pop() {
        // A folder that cannot be read is another user's, since clients cannot close their own.
        let Ok(mut names) = Names::open(&folder) else { continue };
        while let Ok(Some(name)) = names.read() {
            count += 1;
            let path = io::join(&[&folder, b"/", &name]);
            match fs::symlink_metadata(&path) {
                _ if count > MAX_FILES => return None,
                // Renaming can bury files deeper than a path can reach.
                Err(Errno::NAMETOOLONG) => return None,
                Ok(found) if found.is_folder() => folders.push(path),
                Ok(found) => bytes = bytes.saturating_add(found.size),
                Err(_) => {}
            }
        }
    }
    Some((count, bytes))
}

pub fn measure(server: &mut Server) {
    let limit = server.config.trial_limit_bytes;
    server.trial_bytes = usage().map_or(limit, |(_, bytes)| bytes.min(limit));
}

/// Refuses one more file or folder if there are enough.
pub fn check_count() -> Result<()> {
    match usage() {
        Some((..MAX_FILES, _)) => Ok(()),
        _ => Err(Reply::with_number("552 /tmp cannot hold more than ", MAX_FILES.into(), " files")),
    }
}

pub fn create_folder(path: &[u8]) -> Result {
    check(path)?;
    check_count()?;
    fs::create_folder(path, 0o755)?;
    Ok(reply::folder(path))
}

pub fn remove_folder(path: &[u8]) -> Result {
    check(path)?;
    fs::remove_folder(path)?;
    Ok(DONE.into())
}

pub fn remove_file(server: &mut Server, path: &[u8]) -> Result {
    check(path)?;
    fs::remove_file(path)?;
    take_over(server, path);
    measure(server);
    Ok(DONE.into())
}

pub fn rename(server: &mut Server, from: &[u8], to: &[u8]) -> Result {
    check(from)?;
    check(to)?;
    fs::rename(from, to)?;
    take_over(server, from);
    take_over(server, to);
    Ok(DONE.into())
}

pub fn set_permissions(path: &[u8], mode: &[u8]) -> Result {
    let mode = parse::permissions(mode).ok_or(BAD_ARGUMENT)?;
    check(path)?;
    let mode = match fs::symlink_metadata(path)?.kind() {
        Kind::File => mode,
        // A folder closed to its owner would hide its files from the limit.
        Kind::Folder => mode | 0o700,
        _ => return Err(READ_ONLY.into()),
    };
    fs::set_permissions(path, mode)?;
    Ok("200 OK".into())
}
