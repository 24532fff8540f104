//! Runs the host's tools for file systems.

use std::path::Path;

use crate::plan::host::find_program;
use crate::support::{Context, Error, Result};

/// The start of 1980, where FAT's calendar begins.
const EPOCH: &str = "315532800";

/// Runs a command line that has no quoting. It sees none of the host's settings, nor its time.
pub fn run(folder: &Path, line: &str) -> Result<String> {
    run_with_input(folder, line, Path::new("/dev/null"))
}

pub fn run_with_input(folder: &Path, line: &str, input: &Path) -> Result<String> {
    let words: Vec<_> = line.split_whitespace().collect();
    let path = std::env::var("PATH").unwrap_or_default();
    let environment = [
        ("PATH", &*path),
        ("SOURCE_DATE_EPOCH", EPOCH),
        ("E2FSPROGS_FAKE_TIME", EPOCH),
        ("TZ", "UTC"),
        ("MTOOLS_SKIP_CHECK", "1"),
        ("MKE2FS_CONFIG", "/dev/null"),
    ];
    let command = duct::cmd(find_program(words[0]).unwrap_or_else(|| words[0].into()), &words[1..]);
    let command = command.dir(folder).full_env(environment).stdin_path(input);
    let output = command.stdout_capture().stderr_capture().unchecked().run();
    let output = output.context(format_args!("cannot run {}", words[0]))?;
    if !output.status.success() {
        return Err(
            Error::new(format!("`{line}` failed")).note(String::from_utf8_lossy(&output.stderr))
        );
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
