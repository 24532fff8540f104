//! A pinned package or wheel, unpacked into the cache.

use std::path::PathBuf;

use super::unpacked::{Filter, Unpacked};
use super::{deb, wheel};
use crate::plan::cache::Cache;
use crate::plan::package_pins::PackagePin;
use crate::run::piece::{Blob, Piece};
use crate::support::{Error, Place, Result, digest, files};

/// Goes up whenever the same package is unpacked differently.
const REVISION: u32 = 1;

/// What it takes to unpack a package.
#[derive(Debug, Clone)]
pub struct Origin {
    pub name: String,
    pub sha256: String,
    /// For a wheel, the version of Python that it is installed for.
    pub python: Option<String>,
    pub filter: Filter,
}

impl Origin {
    fn index_path(&self, cache: &Cache) -> PathBuf {
        let key = digest::of_value(&(REVISION, &self.sha256, &self.python, &self.filter));
        cache.path("packages", &key)
    }

    pub fn cached(&self, cache: &Cache) -> Option<Unpacked> {
        let unpacked: Unpacked = files::read_record(&self.index_path(cache))?;
        let Piece { plain, deflated } = &unpacked.piece;
        (plain.is_there(cache) && deflated.is_there(cache)).then_some(unpacked)
    }

    pub fn is_downloaded(&self, cache: &Cache) -> bool {
        digest::of_file(&cache.download(&self.sha256)).is_ok_and(|found| found == self.sha256)
    }

    /// Unpacks the download, which has been verified.
    pub fn unpack(&self, cache: &Cache) -> Result<Unpacked> {
        let file = cache.download(&self.sha256);
        let unpacked = match &self.python {
            Some(python) => wheel::unpack(&file, python, &self.filter, cache),
            None => deb::unpack(&file, &self.filter, cache),
        };
        let failed =
            |cause: Error| Error::new(format!("cannot unpack {}: {}", self.name, cause.message()));
        let unpacked = unpacked.map_err(failed)?;
        files::write_record(&self.index_path(cache), &unpacked).map(|()| unpacked)
    }

    /// Fills `buffer` with a form of its piece, which is made anew if it is damaged.
    pub fn read_into(&self, blob: &Blob, buffer: &mut [u8], cache: &Cache) -> Result<()> {
        if blob.read_into(buffer, cache) {
            return Ok(());
        }
        files::remove(&self.index_path(cache))?;
        if self.is_downloaded(cache) && self.unpack(cache).is_ok() && blob.read_into(buffer, cache)
        {
            return Ok(());
        }
        Err(Error::new(format!("the cached copy of {} is damaged", self.name)).note("build again"))
    }

    pub fn read_plain(&self, unpacked: &Unpacked, cache: &Cache) -> Result<Vec<u8>> {
        let mut cpio = vec![0; unpacked.piece.plain.bytes];
        self.read_into(&unpacked.piece.plain, &mut cpio, cache).map(|()| cpio)
    }
}

#[derive(Debug, Clone)]
pub struct Package {
    pub origin: Origin,
    pub pin: PackagePin,
    /// The line of a manifest that asks for it, or for what depends on it.
    pub place: Place,
    pub unpacked: Unpacked,
}

impl Package {
    pub fn name(&self) -> &str {
        &self.origin.name
    }

    pub fn is_wheel(&self) -> bool {
        self.origin.python.is_some()
    }
}
