//! The content of a source folder, as digests.

use std::collections::BTreeMap;
use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use walkdir::{DirEntry, WalkDir};

use super::cache::Cache;
use crate::manifest::files::link_destination;
use crate::support::{Context, Error, Result, digest, files};

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Entry {
    File { sha256: String, executable: bool },
    Link(String),
}

impl Entry {
    pub fn of_file(path: &Path) -> Result<Self> {
        let executable = is_executable(&fs::metadata(path).cannot("read", path)?);
        Ok(Self::File { sha256: digest::of_file(path)?, executable })
    }

    pub fn digest(&self) -> String {
        digest::of_value(self)
    }
}

fn is_executable(metadata: &Metadata) -> bool {
    metadata.mode() & 0o100 != 0
}

#[derive(Debug, Clone)]
pub struct Folder {
    pub root: PathBuf,
    pub entries: BTreeMap<String, Entry>,
}

/// Inode, size and change time. Unlike the modification time, no program can set the last back.
type Stamp = (u64, u64, i64, i64);
/// Digests from the last scan, which spare reading a whole kernel tree again.
type Memo = BTreeMap<String, (Stamp, Entry)>;

impl Folder {
    /// Scans the `include`d parts of `root`, or all of it. Nothing in `skipped` counts as source.
    pub fn scan(root: &Path, include: &[String], skipped: &[&Path], cache: &Cache) -> Result<Self> {
        let memo_path = cache.path("scans", &digest::of_value(&(root.to_string_lossy(), include)));
        let old: Memo = files::read_record(&memo_path).unwrap_or_default();
        let (mut memo, mut entries) = (Memo::new(), BTreeMap::new());
        let now = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_secs() as i64);

        let whole = [String::new()];
        for part in if include.is_empty() { &whole } else { include } {
            let is_source = |item: &DirEntry| item.depth() == 0 || !is_litter(item, skipped);
            for item in WalkDir::new(root.join(part)).into_iter().filter_entry(is_source) {
                let item = item.cannot("list", root)?;
                let path = item.path();
                if item.file_type().is_dir() {
                    continue;
                }
                let name =
                    files::below(root, path).to_str().map(str::to_owned).ok_or_else(|| {
                        Error::new(format!("the name of {} is not UTF-8", path.display()))
                    })?;
                if let Some(link) = inner_link(&item, &name) {
                    entries.insert(name, link);
                    continue;
                }
                let metadata = fs::metadata(path).cannot("read", path)?;
                if !metadata.is_file() {
                    let fault = "is neither a file nor a link inside the source folder";
                    return Err(Error::new(format!("{} {fault}", path.display())));
                }
                let stamp =
                    (metadata.ino(), metadata.size(), metadata.ctime(), metadata.ctime_nsec());
                let entry = match old.get(&name) {
                    Some((was, entry)) if *was == stamp => entry.clone(),
                    _ => Entry::of_file(path)?,
                };
                // A file written just now could be written again within the clock's resolution.
                if metadata.ctime() < now - 2 {
                    memo.insert(name.clone(), (stamp, entry.clone()));
                }
                entries.insert(name, entry);
            }
        }
        if memo != old {
            files::write_record(&memo_path, &memo)?;
        }
        Ok(Self { root: root.to_owned(), entries })
    }
}

/// Version control's data, gathered sources, and folders that say they are caches, as Cargo's
/// `target` does.
fn is_litter(item: &DirEntry, skipped: &[&Path]) -> bool {
    item.file_name() == ".git"
        || skipped.contains(&item.path())
        || item.file_type().is_dir()
            && ["CACHEDIR.TAG", "gathered/distribution"]
                .iter()
                .any(|it| item.path().join(it).exists())
}

/// A link that stays inside the folder is kept as a link. Any other stands for what it names.
fn inner_link(item: &DirEntry, name: &str) -> Option<Entry> {
    let target = item.file_type().is_symlink().then(|| fs::read_link(item.path()))?.ok()?;
    let target = target.to_str().filter(|target| !target.starts_with('/'))?;
    link_destination(&format!("/{name}"), target).map(|_| Entry::Link(target.to_owned()))
}
