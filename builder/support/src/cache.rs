//! Where things lie in the cache folder. All of it can be deleted between builds.

use std::env;
use std::fs::{self, DirBuilder};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

use crate::{Context, Error, Result, digest, files, is_shell_safe};

/// The layout's version. Another one gets a folder of its own.
const LAYOUT: &str = "v1";

pub struct Cache {
    root: PathBuf,
}

impl Cache {
    pub fn open() -> Result<Self> {
        let set =
            |name: &str| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let root = set("VEHICLE_BUILDER_CACHE")
            .or_else(|| Some(set("XDG_CACHE_HOME")?.join("vehicle-builder")))
            .or_else(|| Some(env::home_dir()?.join(".cache/vehicle-builder")))
            .ok_or_else(|| Error::new("there is no home folder; set VEHICLE_BUILDER_CACHE"))?;
        files::create_folder(&root.join(LAYOUT))?;
        Ok(Self { root: root.canonicalize().cannot("open", &root)? })
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    /// An archive is named by its digest, so it outlives any layout.
    pub fn download(&self, sha256: &str) -> PathBuf {
        self.root.join("downloads").join(sha256)
    }

    pub fn path(&self, folder: &str, name: &str) -> PathBuf {
        self.root.join(LAYOUT).join(folder).join(name)
    }

    /// The folder in which sources are unpacked and compiled.
    ///
    /// Neither the kernel's makefiles nor configure scripts work under a path with spaces and
    /// the like, and both see through links. A cache with such a path has its work done elsewhere.
    pub fn work_folder(&self) -> Result<PathBuf> {
        let is_safe = |path: &Path| path.to_string_lossy().chars().all(is_shell_safe);
        if is_safe(&self.root) {
            return Ok(self.root.join(LAYOUT).join("work"));
        }
        let temporary = env::var_os("TMPDIR").and_then(|path| fs::canonicalize(path).ok());
        let user = rustix::process::geteuid().as_raw();
        let own = temporary
            .filter(|path| is_safe(path))
            .unwrap_or_else(|| "/var/tmp".into())
            .join(format!("vehicle-builder-{user}"));
        DirBuilder::new().recursive(true).mode(0o700).create(&own).cannot("create", &own)?;
        let metadata = fs::symlink_metadata(&own).cannot("open", &own)?;
        if !metadata.is_dir() || metadata.uid() != user || metadata.mode() & 0o077 != 0 {
            let error = Error::new(format!("{} is not a private folder of yours", own.display()));
            return Err(error.note("remove it, or set TMPDIR"));
        }
        Ok(own.join(&digest::of_bytes(self.root.as_os_str().as_encoded_bytes())[..16]))
    }
}
