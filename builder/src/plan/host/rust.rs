//! Finds a Rust toolchain that can compile for the board.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{env, fs};

use super::{DEBIAN_RUST_LIBRARY, find_program, first_line, version};
use crate::plan::cache::Cache;
use crate::support::{digest, files};

#[derive(Debug, Clone)]
pub struct Rust {
    pub rustc: PathBuf,
    pub cargo: PathBuf,
    /// Whether `core` has to be compiled from source for the target.
    pub builds_core: bool,
}

/// rustup's toolchain if it has `target`, and otherwise Debian's with the source of `core`.
pub(super) fn find_rust(target: &str, needs_source: bool) -> Option<(Rust, String)> {
    let toolchain = |root: &Path, builds_core| {
        let rust =
            Rust { rustc: root.join("bin/rustc"), cargo: root.join("bin/cargo"), builds_core };
        let found = remembered_version(&rust.rustc)
            .filter(|found| rust.cargo.exists() && is_recent(found))?;
        Some((rust, if builds_core { found + ", core from source" } else { found }))
    };
    let from_rustup =
        rustup_sysroot(target).filter(|_| !needs_source).and_then(|root| toolchain(&root, false));
    let has_source = Path::new(DEBIAN_RUST_LIBRARY).join("core").exists();
    from_rustup.or_else(|| toolchain(Path::new("/usr"), true).filter(|_| has_source))
}

fn rustup_sysroot(target: &str) -> Option<PathBuf> {
    let has_target = |root: &Path| root.join("lib/rustlib").join(target).join("lib").is_dir();
    // Asking rustup takes longer than a whole build with nothing to do, so look before asking.
    let home = env::var_os("RUSTUP_HOME").map(PathBuf::from);
    let home = home.or_else(|| Some(env::home_dir()?.join(".rustup")))?;
    fs::read_dir(home.join("toolchains")).ok()?.flatten().find(|it| has_target(&it.path()))?;
    let active = PathBuf::from(first_line(&find_program("rustc")?, &["--print", "sysroot"])?);
    has_target(&active).then_some(active)
}

/// Whether a line such as `rustc 1.96.0 (...)` names a compiler that can build the userspace.
fn is_recent(line: &str) -> bool {
    let minor = |version: &str| version.split('.').nth(1)?.parse::<u32>().ok();
    minor(line) >= minor(env!("CARGO_PKG_RUST_VERSION"))
}

/// rustc takes a third of a build with nothing to do to start, so it is asked again only when its
/// file has changed.
fn remembered_version(program: &Path) -> Option<String> {
    let (Ok(cache), Ok(file)) = (Cache::open(), fs::metadata(program)) else {
        return version(program);
    };
    let stamp = (file.ino(), file.size(), file.ctime(), file.ctime_nsec());
    let path = cache.path("stamps", &digest::of_value(&program.to_string_lossy()));
    if let Some((_, found)) =
        files::read_record::<(_, String)>(&path).filter(|(was, _)| stamp.eq(was))
    {
        return Some(found);
    }
    let found = version(program)?;
    if is_recent(&found) {
        // A cache that cannot be written only makes the next build ask again.
        let _ = files::write_record(&path, &(stamp, &found));
    }
    Some(found)
}
