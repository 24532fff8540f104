//! A patched source tree and its objects, kept between builds.
//!
//! make and cargo go by modification times, so only files whose content differs are written. Both
//! also trust whatever they find, so the folder is sealed after use, and what no longer matches
//! its seal is thrown away.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use walkdir::WalkDir;
use walkdir::os::unix::MetadataExt;

use super::job::Job;
use super::{patch, unpack};
use crate::plan::folder::Entry;
use crate::plan::sources::{Archive, Input};
use crate::support::{Context, Error, Result, digest, files};

/// The folder for objects. It lies in the source tree so that their paths are relative.
pub const OBJECTS: &str = ".objects";

#[derive(Default, Serialize, Deserialize)]
struct Seal {
    sources: String,
    objects: String,
    /// The files that differ from the archive's. `None` marks one that a patch deleted.
    placed: BTreeMap<String, Option<Entry>>,
}

pub struct Workdir<'a> {
    job: &'a Job<'a>,
    pub source: PathBuf,
    pub objects: PathBuf,
    /// The archive's own version of each file in `placed`.
    originals: PathBuf,
    seal_path: PathBuf,
    seal: Seal,
}

impl<'a> Workdir<'a> {
    fn new(job: &'a Job<'a>) -> Self {
        let tree = job.folder.join("tree");
        Self {
            job,
            source: tree.join("source"),
            objects: tree.join("source").join(OBJECTS),
            originals: tree.join("originals"),
            seal_path: job.folder.join("seal.json"),
            seal: Seal::default(),
        }
    }

    /// Does `work` in a new tree. The tree is left behind only on failure, to be looked at.
    pub fn fresh<T>(job: &'a Job<'a>, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let mut workdir = Self::new(job);
        workdir.start_over()?;
        workdir.update()?;
        let result = work(&workdir)?;
        files::remove(&job.folder)?;
        Ok(result)
    }

    /// Does `work` among the objects of earlier builds.
    pub fn reused<T>(job: &'a Job<'a>, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let mut workdir = Self::new(job);
        match files::read_record::<Seal>(&workdir.seal_path) {
            Some(seal) if seal.sources == workdir.sources_state() => workdir.seal = seal,
            _ => workdir.start_over()?,
        }
        if workdir.seal.objects != workdir.objects_state() {
            files::remove(&workdir.objects)?;
        }
        let result = workdir.update().and_then(|()| work(&workdir));
        workdir.seal.sources = workdir.sources_state();
        workdir.seal.objects = workdir.objects_state();
        files::write_record(&workdir.seal_path, &workdir.seal)?;
        result
    }

    fn sources_state(&self) -> String {
        state(&self.job.folder.join("tree"), &self.objects)
    }

    fn objects_state(&self) -> String {
        state(&self.objects, Path::new(""))
    }

    fn start_over(&mut self) -> Result<()> {
        files::remove(&self.job.folder)?;
        files::create_folder(&self.source)?;
        self.job.step.source.archive().map_or(Ok(()), |archive| self.unpack(archive))
    }

    fn unpack(&self, archive: &Archive) -> Result<()> {
        let path = archive.path(self.job.shared.runner.cache);
        let run = |folder: &Path, words: &[&str]| self.job.run(folder, words, &Vec::new());
        let top = unpack::unpack(&path, &self.job.folder, run)
            .map_err(|error| error.at(&archive.place))?;
        fs::rename(top, &self.source).cannot("create", &self.source)
    }

    /// Where the unpatched version of `name` lies, if there is one.
    fn original(&self, name: &str) -> Option<PathBuf> {
        if let Some(file) = self.job.step.recipe.overlay.get(name) {
            return Some(file.path.clone());
        }
        let path = match self.job.step.source {
            Input::Folder(folder) => folder.entries.get(name).map(|_| folder.root.join(name))?,
            Input::Archive(_) if self.seal.placed.contains_key(name) => self.originals.join(name),
            Input::Archive(_) => self.source.join(name),
        };
        path.is_file().then_some(path)
    }

    /// Brings the tree to the step's source with its overlay and patches.
    fn update(&mut self) -> Result<()> {
        let mut wanted: BTreeMap<String, Option<(Entry, PathBuf)>> = BTreeMap::new();
        if let Input::Folder(folder) = self.job.step.source {
            let entries = folder.entries.iter();
            wanted.extend(
                entries
                    .map(|(name, it)| (name.clone(), Some((it.clone(), folder.root.join(name))))),
            );
        }
        for (name, file) in &self.job.step.recipe.overlay {
            let entry = Entry::File { sha256: file.sha256.clone(), executable: false };
            wanted.insert(name.clone(), Some((entry, file.path.clone())));
        }
        for (name, path) in patch::apply_series(self.job, |name| self.original(name))? {
            wanted.insert(
                name,
                if path.exists() { Some((Entry::of_file(&path)?, path)) } else { None },
            );
        }

        let unwanted = self.seal.placed.keys().filter(|&name| !wanted.contains_key(name));
        for name in unwanted.cloned().collect::<Vec<_>>() {
            let (original, path) = (self.originals.join(&name), self.source.join(&name));
            self.remove(&path)?;
            if original.exists() {
                files::copy(&original, &path)?;
                files::remove(&original)?;
            }
            self.seal.placed.remove(&name);
        }
        for (name, file) in wanted {
            let entry = file.as_ref().map(|(entry, _)| entry.clone());
            let path = self.source.join(&name);
            match self.seal.placed.get(&name) {
                Some(placed) if *placed == entry => continue,
                None if path.is_file() => files::copy(&path, &self.originals.join(&name))?,
                _ => {}
            }
            // The record stays true even if writing fails.
            self.seal.placed.insert(name.clone(), None);
            self.remove(&path)?;
            if let Some((entry, from)) = file {
                place(&entry, &from, &path)?;
            }
            self.seal.placed.insert(name, entry);
        }
        Ok(())
    }

    /// Removes a file and the folders that it leaves empty, which a new tree would not have.
    fn remove(&self, path: &Path) -> Result<()> {
        files::remove(path)?;
        let above = path.ancestors().skip(1).take_while(|&folder| folder != self.source);
        above.map(fs::remove_dir).find(Result::is_err);
        Ok(())
    }
}

fn place(entry: &Entry, from: &Path, to: &Path) -> Result<()> {
    files::create_parent(to)?;
    match entry {
        Entry::Link(target) => symlink(target, to).cannot("create", to),
        Entry::File { sha256, executable } => {
            let bytes = files::read(from)?;
            if digest::of_bytes(&bytes) != *sha256 {
                return Err(Error::new(format!("{} changed during the build", from.display())));
            }
            files::write(to, bytes)?;
            let mode = if *executable { 0o755 } else { 0o644 };
            fs::set_permissions(to, Permissions::from_mode(mode)).cannot("write", to)
        }
    }
}

/// A digest of the name, size and modification time of every file below `root`.
fn state(root: &Path, except: &Path) -> String {
    let mut hasher = Sha256::new();
    let walk = WalkDir::new(root).sort_by_file_name().into_iter();
    for item in walk.filter_entry(|item| item.path() != except).flatten() {
        if let Some(metadata) = item.metadata().ok().filter(|metadata| !metadata.is_dir()) {
            hasher.update(files::below(root, item.path()).as_os_str().as_encoded_bytes());
            for number in [0, metadata.size() as i64, metadata.mtime(), metadata.mtime_nsec()] {
                hasher.update(number.to_le_bytes());
            }
        }
    }
    digest::hex(&hasher.finalize())
}
