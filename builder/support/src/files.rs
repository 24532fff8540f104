//! File operations whose errors name the file, and which survive being interrupted.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;
use walkdir::WalkDir;

use crate::{Context, Error, Result};

pub fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).cannot("read", path)
}

/// Reads a regular file of at most `limit` bytes. A pipe or a device might never end.
pub fn read_limited(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let metadata = fs::metadata(path).cannot("read", path)?;
    let (name, size) = (path.display(), metadata.len());
    if !metadata.is_file() {
        return Err(Error::new(format!("{name} is not a regular file")));
    }
    if size > limit {
        return Err(Error::new(format!("{name} has {size} bytes, and the limit is {limit}")));
    }
    read(path)
}

/// The first bytes of a file, which tell its type. Zeros stand for those that it lacks.
pub fn magic<const N: usize>(path: &Path) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    let read = |file: File| io::copy(&mut file.take(N as u64), &mut &mut bytes[..]);
    File::open(path).and_then(read).cannot("read", path)?;
    Ok(bytes)
}

pub fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).cannot("create", path)
}

pub fn create_parent(path: &Path) -> Result<()> {
    path.parent().map_or(Ok(()), create_folder)
}

/// Writes a file, making the folders above it.
pub fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    create_parent(path)?;
    fs::write(path, bytes).cannot("write", path)
}

/// Copies a file with its mode, making the folders above it.
pub fn copy(from: &Path, to: &Path) -> Result<()> {
    create_parent(to)?;
    fs::copy(from, to).map(drop).cannot("copy", from)
}

/// Removes a file, a link or a whole folder. It need not exist.
pub fn remove(path: &Path) -> Result<()> {
    match fs::symlink_metadata(path) {
        Ok(metadata) if metadata.is_dir() => fs::remove_dir_all(path),
        Ok(_) => fs::remove_file(path),
        Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(())
        }
        Err(cause) => Err(cause),
    }
    .cannot("remove", path)
}

pub fn empty_folder(path: &Path) -> Result<()> {
    remove(path)?;
    create_folder(path)
}

/// Every file and link below `root`, relative to it, in sorted order.
pub fn list(root: &Path) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in WalkDir::new(root).min_depth(1).sort_by_file_name() {
        let entry = entry.cannot("list", root)?;
        if !entry.file_type().is_dir() {
            found.push(below(root, entry.path()).to_owned());
        }
    }
    Ok(found)
}

/// `path` relative to `root`, below which a walk found it.
pub fn below<'a>(root: &Path, path: &'a Path) -> &'a Path {
    path.strip_prefix(root).expect("a walk stays below its root")
}

/// New content that lies, complete and on disk, beside the file that it will replace.
pub struct Replacement {
    file: tempfile::NamedTempFile,
    path: PathBuf,
}

impl Replacement {
    /// Gives `None` where the file has this content already.
    pub fn prepare(path: &Path, bytes: &[u8]) -> Result<Option<Self>> {
        let may_be_equal = fs::metadata(path).is_ok_and(|old| old.len() == bytes.len() as u64);
        if may_be_equal && fs::read(path).is_ok_and(|old| old == bytes) {
            return Ok(None);
        }
        Self::prepare_with(path, |mut file| file.write_all(bytes)).map(Some)
    }

    pub fn prepare_with(path: &Path, fill: impl FnOnce(&File) -> io::Result<()>) -> Result<Self> {
        create_parent(path)?;
        let file = tempfile::Builder::new()
            .permissions(fs::Permissions::from_mode(0o666))
            .tempfile_in(path.parent().unwrap_or(Path::new(".")))
            .cannot("write", path)?;
        fill(file.as_file()).and_then(|()| file.as_file().sync_data()).cannot("write", path)?;
        Ok(Self { file, path: path.to_owned() })
    }

    pub fn commit(self) -> Result<()> {
        self.file.persist(&self.path).map(drop).cannot("write", &self.path)
    }
}

/// Writes a file so that a reader finds either the old content or the new.
pub fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    Replacement::prepare(path, bytes)?.map_or(Ok(()), Replacement::commit)
}

/// Reads one of the builder's own records. A missing one and a damaged one are alike.
pub fn read_record<T: DeserializeOwned>(path: &Path) -> Option<T> {
    serde_json::from_slice(&fs::read(path).ok()?).ok()
}

pub fn write_record(path: &Path, value: &impl Serialize) -> Result<()> {
    replace(path, &serde_json::to_vec(value).cannot("write", path)?)
}

/// Locks `path` until the returned file and all its copies are closed. Calls `on_wait` first if
/// another process holds the lock.
pub fn lock(path: &Path, on_wait: impl FnOnce()) -> Result<File> {
    lock_or_give_up(path, on_wait, || false)
}

/// As [`lock`], but stops waiting once `give_up` says so.
pub fn lock_or_give_up(
    path: &Path,
    on_wait: impl FnOnce(),
    give_up: impl Fn() -> bool,
) -> Result<File> {
    create_parent(path)?;
    let file = File::options().read(true).append(true).create(true).open(path);
    let file = file.cannot("open", path)?;
    let mut on_wait = Some(on_wait);
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(file),
            Err(TryLockError::Error(cause)) => return Err(cause).cannot("lock", path),
            Err(TryLockError::WouldBlock) if give_up() => return Err(Error::new("interrupted")),
            Err(TryLockError::WouldBlock) => {}
        }
        if let Some(on_wait) = on_wait.take() {
            on_wait();
        }
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
}
