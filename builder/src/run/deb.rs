//! Opens Debian's binary packages, on a host that may have no dpkg.

use std::path::Path;

use object::read::archive::ArchiveFile;

use crate::support::{Context, Error, Result, files};

pub fn is_package(path: &Path) -> Result<bool> {
    Ok(files::magic(path)? == *b"!<arch>\ndebian-binary")
}

/// Writes the tar archive of a package's files to `to`.
pub fn extract_data(package: &Path, to: &Path) -> Result<()> {
    let bytes = files::read(package)?;
    for member in ArchiveFile::parse(&*bytes).cannot("read", package)?.members() {
        let member = member.cannot("read", package)?;
        if member.name().starts_with(b"data.tar") {
            return files::write(to, member.data(&*bytes).cannot("read", package)?);
        }
    }
    Err(Error::new(format!("the package {} holds no files", package.display())))
}
