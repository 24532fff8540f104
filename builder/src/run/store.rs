//! Results of steps, kept under their keys and verified whenever they are used.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::progress::Progress;
use crate::plan::cache::Cache;
use crate::plan::{self, Inputs};
use crate::support::{Context, Result, digest, files};

/// The files that a step made, by name.
pub type Outputs = BTreeMap<String, Vec<u8>>;

#[derive(Debug, Clone)]
pub struct Stored {
    folder: PathBuf,
    /// The SHA-256 of each file.
    pub digests: BTreeMap<String, String>,
}

impl Stored {
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join("files").join(name)
    }

    pub fn read(&self, name: &str) -> Result<Vec<u8>> {
        files::read(&self.path(name))
    }
}

pub struct Store<'a> {
    cache: &'a Cache,
    /// Stands for the vehicle that is being built, whose last build explains what changed.
    owner: String,
}

impl<'a> Store<'a> {
    pub fn new(cache: &'a Cache, out_folder: &Path) -> Self {
        Self { cache, owner: digest::of_value(&out_folder.to_string_lossy()) }
    }

    /// The result under `key`, unless it is missing or damaged.
    pub fn get(&self, key: &str) -> Option<Stored> {
        let folder = self.cache.path("store", key);
        let stored = Stored { digests: files::read_record(&folder.join("digests.json"))?, folder };
        let is_whole = |(name, sha256): (&String, &String)| {
            digest::of_file(&stored.path(name)).is_ok_and(|found| found == *sha256)
        };
        // The folder's time tells `cache prune` when the result was last used.
        let _ = File::open(&stored.folder).and_then(|it| it.set_modified(SystemTime::now()));
        stored.digests.iter().all(is_whole).then_some(stored)
    }

    pub fn put(&self, step: &str, key: &str, inputs: &Inputs, outputs: Outputs) -> Result<Stored> {
        let _guard = files::lock(&self.cache.path("locks", "store"), || ())?;
        self.remember(step, inputs)?;
        // Another build may be reading an equal result.
        if let Some(stored) = self.get(key) {
            return Ok(stored);
        }
        let digests = outputs.iter().map(|(name, bytes)| (name.clone(), digest::of_bytes(bytes)));
        let partial =
            Stored { folder: self.cache.path("store", "partial"), digests: digests.collect() };
        files::empty_folder(&partial.folder)?;
        for (name, bytes) in outputs {
            files::write(&partial.path(&name), bytes)?;
        }
        files::write_record(&partial.folder.join("digests.json"), &partial.digests)?;
        let folder = self.cache.path("store", key);
        files::remove(&folder)?;
        fs::rename(&partial.folder, &folder).cannot("create", &folder)?;
        Ok(Stored { folder, ..partial })
    }

    /// The one file of a step that the builder does itself, and whether it had to be made.
    pub fn get_or_make(
        &self,
        step: &str,
        inputs: &Inputs,
        progress: &Progress,
        make: impl FnOnce() -> Result<Vec<u8>>,
    ) -> Result<(Vec<u8>, bool)> {
        let key = digest::of_value(inputs);
        if let Some(stored) = self.get(&key) {
            self.remember(step, inputs)?;
            return Ok((stored.read(step)?, false));
        }
        let task = progress.start(step, &self.reason(step, &key, inputs));
        let bytes = make()?;
        self.put(step, &key, inputs, [(step.to_owned(), bytes.clone())].into())?;
        task.finish();
        Ok((bytes, true))
    }

    /// This vehicle's record of a step's inputs, then the record that all vehicles share.
    fn histories(&self, step: &str) -> [PathBuf; 2] {
        [format!("{step}-{}", self.owner), step.to_owned()]
            .map(|it| self.cache.path("history", &it))
    }

    /// Notes the inputs that a step had, for [`Self::reason`] to compare with next time.
    pub fn remember(&self, step: &str, inputs: &Inputs) -> Result<()> {
        let [own, shared] = self.histories(step);
        if files::read_record(&own).as_ref() != Some(inputs) {
            files::write_record(&own, inputs)?;
            files::write_record(&shared, inputs)?;
        }
        Ok(())
    }

    /// Why a step that is not in the store has to run.
    pub fn reason(&self, step: &str, key: &str, inputs: &Inputs) -> String {
        if self.cache.path("store", key).exists() {
            return "its cached result is damaged".to_owned();
        }
        match self.histories(step).iter().find_map(|path| files::read_record(path)) {
            None => "not built before".to_owned(),
            Some(old) => {
                plan::explain(&old, inputs).unwrap_or("its cached result is gone".to_owned())
            }
        }
    }
}
