//! A Cargo workspace of which a recipe includes only some members.

use std::fs;
use std::path::Path;

use toml::{Table, Value};

use crate::support::{Context, Error, Result, files};

/// Does `work` with the workspace cut down to the members that the recipe includes.
///
/// cargo then drops the others' crates from Cargo.lock, which `--locked` would refuse, so the
/// check that it pinned nothing new is made here. `work` can also have it made early.
pub fn narrowed<T>(
    source: &Path,
    work: impl FnOnce(&dyn Fn() -> Result<()>) -> Result<T>,
) -> Result<T> {
    let (manifest_path, lock_path) = (source.join("Cargo.toml"), source.join("Cargo.lock"));
    let parse = |path: &Path, bytes: &[u8]| toml::from_slice::<Table>(bytes).cannot("read", path);
    if !manifest_path.exists() {
        return Err(Error::new("the source has no Cargo.toml at its top").note(
            "for several crates, put a workspace's there, and `include` it with Cargo.lock",
        ));
    }
    let (manifest_bytes, lock_bytes) = (files::read(&manifest_path)?, fs::read(&lock_path).ok());

    let mut manifest = parse(&manifest_path, &manifest_bytes)?;
    // Even an empty table keeps cargo from looking for a workspace above the cache.
    let workspace = manifest.entry("workspace").or_insert(Table::new().into());
    for key in ["members", "default-members"] {
        if let Some(Value::Array(members)) = workspace.get_mut(key) {
            let fixed_part =
                |it: &Value| Some(source.join(it.as_str()?.split(['*', '?', '[']).next()?));
            members.retain(|member| fixed_part(member).is_some_and(|path| path.exists()));
        }
    }
    let pinned = |bytes: Option<&[u8]>| -> Result<Vec<String>> {
        let lock = parse(&lock_path, bytes.unwrap_or_default())?;
        let packages = lock.get("package").and_then(Value::as_array).into_iter().flatten();
        let foreign = packages.filter(|package| package.get("source").is_some());
        Ok(foreign
            .filter_map(|it| {
                Some(format!("{} {}", it.get("name")?.as_str()?, it.get("version")?.as_str()?))
            })
            .collect())
    };
    let before = pinned(lock_bytes.as_deref())?;

    let check = || {
        let after = pinned(fs::read(&lock_path).ok().as_deref())?;
        let Some(package) = after.iter().find(|it| !before.contains(it)) else { return Ok(()) };
        let fault =
            if lock_bytes.is_some() { "Cargo.lock does not" } else { "there is no Cargo.lock to" };
        Err(Error::new(format!("{fault} pin the crate {package}"))
            .note("run `cargo fetch` in the source folder, and include Cargo.lock in the source"))
    };

    files::write(&manifest_path, manifest.to_string())?;
    let result = work(&check).and_then(|done| check().map(|()| done));
    files::write(&manifest_path, manifest_bytes)?;
    lock_bytes.map_or_else(|| files::remove(&lock_path), |it| files::write(&lock_path, it))?;
    result
}
