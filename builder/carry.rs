//! Puts files of the distribution into a program, so that an installed one needs no checkout.
//! The build scripts of the builder and of the ground tools share it.

use std::error::Error;
use std::fmt::Write;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// Adds `path` to `found` if it is a file, and else each file below it.
pub fn find(path: PathBuf, found: &mut Vec<PathBuf>) -> io::Result<()> {
    if !path.is_dir() {
        found.push(path);
    } else if !path.join("CACHEDIR.TAG").exists() {
        for entry in fs::read_dir(path)? {
            find(entry?.path(), found)?;
        }
    }
    Ok(())
}

/// Writes a `Carried` with these files and folders of `root` to `$OUT_DIR/distribution.rs`.
pub fn carry(root: &Path, parts: impl Iterator<Item = PathBuf>) -> Result<(), Box<dyn Error>> {
    let mut paths = Vec::new();
    for part in parts {
        println!("cargo::rerun-if-changed={}", part.display());
        find(part, &mut paths)?;
    }
    paths.sort();
    let (mut list, mut hasher) = (String::new(), DefaultHasher::new());
    for path in &paths {
        let name = path.strip_prefix(root)?;
        (name, fs::read(path)?).hash(&mut hasher);
        writeln!(list, "({name:?}, include_bytes!({path:?})),")?;
    }
    let code = format!("Carried {{ edition: \"{:016x}\", files: &[\n{list}] }}\n", hasher.finish());
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("distribution.rs"), code)?)
}
