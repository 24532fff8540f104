//! `disk.img.xz`, which Raspberry Pi Imager and Etcher write as it is.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use super::outputs::{self, COMPRESSED_DISK, DISK, stamp};
use crate::plan::cache::Cache;
use crate::plan::host::{Findings, find_program, presence};
use crate::run::progress::Progress;
use crate::support::files::{self, Replacement};
use crate::support::{Context, Result, digest};

/// One stream. In blocks of a set size, its bytes do not depend on how many threads there are.
const OPTIONS: [&str; 4] = ["-1", "--threads=0", "--block-size=16MiB", "--check=crc32"];

pub fn host_tools() -> Findings {
    [presence("xz", "xz-utils")].into()
}

/// Compresses the disk in `folder`, unless that has been done, and gives the result's path.
pub fn write(folder: &Path, cache: &Cache, progress: &Progress) -> Result<PathBuf> {
    let id = digest::of_value(&folder.to_string_lossy());
    let _guard = files::lock(&cache.path("locks", &id), || ())?;
    let (disk, path) = (outputs::require(folder, DISK)?, folder.join(COMPRESSED_DISK));
    let key = digest::of_value(&(stamp(&disk, ""), OPTIONS));
    let stamp_path = cache.path("stamps", &format!("{id}.xz"));
    if stamp(&path, &key).is_some_and(|now| files::read_record(&stamp_path) == Some(now)) {
        return Ok(path);
    }
    let task = progress.start(COMPRESSED_DISK, "--compress");
    let input = File::open(&disk).cannot("read", &disk)?;
    Replacement::prepare_with(&path, |output| compress(input, output))?.commit()?;
    files::write_record(&stamp_path, &stamp(&path, &key))?;
    task.finish();
    Ok(path)
}

fn compress(input: File, output: &File) -> io::Result<()> {
    let command = duct::cmd(find_program("xz").unwrap_or_else(|| "xz".into()), OPTIONS);
    let command = command.env_remove("XZ_OPT").env_remove("XZ_DEFAULTS");
    command.stdin_file(input).stdout_file(output.try_clone()?).run().map(drop)
}
