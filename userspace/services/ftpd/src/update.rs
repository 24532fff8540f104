//! The update folder, which takes one upload at a time, and the updater's verdict on it.

use crate::client::Client;
use crate::clock::Moment;
use crate::reply::{DONE, Reply, Result, printable};
use crate::server::Server;
use crate::trial::READ_ONLY;
use crate::upload::{self, TAKEN_OVER, Upload};
use crate::{download, parse};
use alloc::vec::Vec;
use vehicle_sys::fs::{self, Access, Names};
use vehicle_sys::poll::Watch;
use vehicle_sys::stream::Socket;
use vehicle_sys::{Errno, io, user};
use vehicle_update::handover::{self, MAX_VERDICT_BYTES};
use vehicle_update::header::{self, MAX_FRONT_BYTES};

const FOLDER: &[u8] = handover::FOLDER.relative();
const DEFAULT_FILE: &[u8] = handover::DEFAULT_UPLOAD.relative();
const LIMIT_FILE: &[u8] = handover::LIMIT_FILE.relative();
const STATUS_FILE: &[u8] = handover::STATUS_FILE.relative();
const UPDATER: &[u8] = handover::SOCKET.relative();
const VERDICT_MS: u32 = 10 * 60 * 1000;
/// An update may hold secrets, so the kernel lets only root read one, by whatever path.
pub const PERMISSIONS: u32 = 0o200;
pub const NO_VERDICT: &str = "451 The updater gave no verdict";

/// The file that a path means. `curl -T FILE ftp://HOST/update` names the folder itself.
pub fn file_meant(path: &[u8]) -> &[u8] {
    if path == FOLDER { DEFAULT_FILE } else { path }
}

pub fn is_inside(path: &[u8]) -> bool {
    parse::split_name(path).0 == FOLDER
}

/// The updater's two names are kept for it even while no such file exists.
fn is_updaters(path: &[u8]) -> bool {
    path == LIMIT_FILE
        || path == STATUS_FILE
        || fs::symlink_metadata(path).is_ok_and(|found| found.user != user::id())
}

pub fn is_upload(path: &[u8]) -> bool {
    is_inside(path) && !is_updaters(path)
}

/// The size of an upload, but one byte short of a whole update. A client that found all of its
/// bytes here would send nothing and report success, and the updater would never be asked.
pub fn resume_point(path: &[u8]) -> Result<u64> {
    let size = download::regular(path)?.size;
    // No client is served meanwhile.
    fs::set_permissions(path, 0o600)?;
    let file = fs::open(path, Access::ReadNow);
    fs::set_permissions(path, PERMISSIONS)?;
    let mut front = [0; MAX_FRONT_BYTES];
    let length = file?.read(&mut front)?;
    Ok(header::claimed_size(&front[..length]).map_or(size, |whole| size.min(u64::from(whole) - 1)))
}

fn holder(server: &mut Server) -> Option<&mut Client> {
    server.clients().find(|client| upload::of(client).is_some_and(Upload::is_update))
}

/// Refuses a change to a file in the folder, or gives the most bytes that an upload may hold.
pub fn check(server: &mut Server, path: &[u8]) -> Result<u64> {
    let limit = fs::read(LIMIT_FILE).ok().and_then(|text| handover::parse_limit(&text));
    let limit = limit.ok_or("550 Updates are off")?;
    if let Some(verdict) = &server.verdict {
        return Err(busy(&verdict.path));
    }
    let stall_ms = server.config.stall_ms;
    if let Some(transfer) = holder(server).and_then(|client| client.transfer.as_ref())
        && transfer.moved.age_ms() < stall_ms
        && let Some(upload) = transfer.upload()
    {
        return Err(busy(&upload.path));
    }
    let is_plain = !path.iter().any(u8::is_ascii_control);
    if !is_plain || is_updaters(path) || !fs::symlink_metadata(FOLDER)?.is_folder() {
        return Err(READ_ONLY.into());
    }
    Ok(limit)
}

fn busy(path: &[u8]) -> Reply {
    let size = fs::symlink_metadata(path).map_or(0, |file| file.size);
    Reply::with_number("450 Another update is being uploaded (", size, " bytes so far)")
}

/// Ends the upload, if there is one, that [`check`] has found to be stalled.
pub fn take_over(server: &mut Server) {
    if let Some(client) = holder(server) {
        client.finish(TAKEN_OVER.into());
    }
}

pub fn remove_others(kept: &[u8]) -> Result<()> {
    let mut names = Names::open(FOLDER)?;
    while let Some(name) = names.read()? {
        let path = io::join(&[FOLDER, b"/", &name]);
        if path != kept && !is_updaters(&path) {
            // The updater may have been quicker.
            let _ = fs::remove_file(&path);
        }
    }
    Ok(())
}

pub fn remove_file(server: &mut Server, path: &[u8]) -> Result {
    check(server, path)?;
    fs::remove_file(path)?;
    take_over(server);
    Ok(DONE.into())
}

/// A question to the updater. It keeps the folder locked, whether or not its client is still there.
pub struct Verdict {
    socket: Socket,
    path: Vec<u8>,
    asked: Moment,
    received: Vec<u8>,
}

impl Verdict {
    pub fn ask(path: Vec<u8>) -> Option<Self> {
        let socket = Socket::connect_unix(UPDATER).ok()?;
        let question = handover::request(parse::split_name(&path).1);
        let is_sent = socket.send(&question) == Ok(question.len());
        is_sent.then(|| Self { socket, path, asked: Moment::now(), received: Vec::new() })
    }

    pub fn watch(&self) -> Watch {
        Watch::read(self.socket.fd())
    }

    /// Reads what has come, and gives the client's reply once the matter is settled.
    pub fn read(&mut self) -> Option<Reply> {
        let mut buffer = [0; MAX_VERDICT_BYTES + 1];
        match self.socket.fd().read(&mut buffer) {
            Ok(count @ 1..) => self.received.extend_from_slice(&buffer[..count]),
            Err(Errno::AGAIN) if self.asked.age_ms() < VERDICT_MS => return None,
            _ => return Some(NO_VERDICT.into()),
        }
        let line = parse::cut(&self.received, b'\n').0;
        if line.len() > MAX_VERDICT_BYTES {
            return Some(NO_VERDICT.into());
        } else if line.len() == self.received.len() {
            return None;
        }
        let Some(verdict) = handover::Verdict::parse(line) else { return Some(NO_VERDICT.into()) };
        let code = if verdict.is_installed { b"226 " } else { b"550 " };
        Some(Reply::join(&[code, &printable(verdict.message)]))
    }
}
