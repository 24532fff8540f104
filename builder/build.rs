//! Puts the distribution into the program, so that an installed one needs no checkout.

use std::fmt::Write;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

const PARTS: [&str; 9] = [
    "Cargo.lock",
    "Cargo.toml",
    "LICENSE-APACHE",
    "LICENSE-MIT",
    "boards",
    "kernel",
    "recipes",
    "userspace",
    "vehicles",
];

fn find(path: PathBuf, found: &mut Vec<PathBuf>) -> io::Result<()> {
    if !path.is_dir() {
        found.push(path);
    } else if !path.join("CACHEDIR.TAG").exists() {
        for entry in fs::read_dir(path)? {
            find(entry?.path(), found)?;
        }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (root, mut paths) = (Path::new(&env::var("CARGO_MANIFEST_DIR")?).join(".."), Vec::new());
    for part in PARTS {
        println!("cargo::rerun-if-changed=../{part}");
        find(root.join(part), &mut paths)?;
    }
    paths.sort();
    let (mut list, mut hasher) = (String::new(), DefaultHasher::new());
    for path in &paths {
        let name = path.strip_prefix(&root)?;
        (name, fs::read(path)?).hash(&mut hasher);
        writeln!(list, "({name:?}, include_bytes!({path:?})),")?;
    }
    let code = format!(
        "const EDITION: &str = \"{:016x}\";\nconst FILES: &[(&str, &[u8])] = &[\n{list}];\n",
        hasher.finish()
    );
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("distribution.rs"), code)?)
}
