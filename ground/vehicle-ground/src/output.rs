//! Where results and remarks go.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use vehicle_support::{Context, Error, Result, files};

/// Prints a line of a result. A reader such as `head` may leave before the end.
pub fn say(line: &str) {
    let _ = writeln!(std::io::stdout(), "{line}");
}

pub fn note(remark: &str) {
    let _ = writeln!(std::io::stderr(), "note: {remark}");
}

/// What two names of one file have in common.
pub fn identity(path: &Path) -> Option<(u64, u64)> {
    fs::metadata(path).ok().map(|it| (it.dev(), it.ino()))
}

/// Starts a file anew, unless it is one of `inputs` under any name.
pub fn create(path: &Path, inputs: &[impl AsRef<Path>]) -> Result<BufWriter<File>> {
    if identity(path)
        .is_some_and(|it| inputs.iter().any(|input| identity(input.as_ref()) == Some(it)))
    {
        return Err(Error::new(format!("{} is an input, and is not overwritten", path.display())));
    }
    files::create_parent(path)?;
    Ok(BufWriter::with_capacity(1 << 16, File::create(path).cannot("create", path)?))
}
