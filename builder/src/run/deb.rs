//! Opens Debian's binary packages, on a host that may have no dpkg.

use std::path::Path;

use object::read::archive::ArchiveFile;

use crate::support::{Context, Error, Result, files};

pub fn is_package(path: &Path) -> Result<bool> {
    Ok(files::magic(path)? == *b"!<arch>\ndebian-binary")
}

/// The member whose name starts with `stem`, and the rest of that name.
pub(super) fn member<'a>(package: &'a [u8], stem: &str) -> Result<(&'a [u8], &'a [u8])> {
    let damaged = "it is damaged";
    for member in ArchiveFile::parse(package).context(damaged)?.members() {
        let member = member.context(damaged)?;
        if let Some(ending) = member.name().strip_prefix(stem.as_bytes()) {
            return Ok((member.data(package).context(damaged)?, ending));
        }
    }
    Err(Error::new(format!("it has no {stem}")))
}

/// Writes the tar archive of a package's files to `to`.
pub fn extract_data(package: &Path, to: &Path) -> Result<()> {
    let bytes = files::read(package)?;
    let (data, _) = member(&bytes, "data.tar").map_err(|error| {
        Error::new(format!("cannot read {}: {}", package.display(), error.message()))
    })?;
    files::write(to, data)
}
