//! Path dependencies on crates that have since moved within their workspace.
//!
//! A crate that an overlay adds says where its neighbours were when it was written. Where nothing is
//! there any more, the workspace's own entry for that dependency is taken.

use std::path::{Path, PathBuf};

use toml::{Table, Value};

use crate::support::{Context, Result, files};

/// Does `work` with the stale paths in these files of `source` mended, and then restores them.
pub fn followed<'a, T>(
    source: &Path,
    names: impl Iterator<Item = &'a String>,
    work: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let parse = |bytes: &[u8]| toml::from_slice::<Table>(bytes).ok();
    let mut originals: Vec<(PathBuf, Vec<u8>)> = Vec::new();
    for path in names.filter(|name| name.ends_with("/Cargo.toml")).map(|name| source.join(name)) {
        let original = files::read(&path)?;
        // cargo has better words for a manifest that is missing or damaged.
        let top = files::read(&source.join("Cargo.toml")).ok().and_then(|bytes| parse(&bytes));
        let (Some(top), Some(mut manifest)) = (top, parse(&original)) else { continue };
        let new_path = |name: &str| {
            let entry = top.get("workspace")?.get("dependencies")?.get(name)?;
            Some(source.join(entry.get("path")?.as_str()?))
        };
        if redirect(&mut manifest, path.parent().unwrap_or(source), &new_path) {
            files::write(&path, toml::to_string(&manifest).cannot("write", &path)?)?;
            originals.push((path, original));
        }
    }
    let result = work();
    originals.iter().try_for_each(|(path, bytes)| files::write(path, bytes))?;
    result
}

/// Gives whether anything has changed. Dependencies lie at several depths, such as under `[target]`.
fn redirect(table: &mut Table, folder: &Path, new_path: &dyn Fn(&str) -> Option<PathBuf>) -> bool {
    let mut has_changed = false;
    for (key, value) in table {
        let Some(inner) = value.as_table_mut() else { continue };
        let text = |key| inner.get(key).and_then(Value::as_str);
        let is_stale =
            text("path").is_some_and(|path| !folder.join(path).join("Cargo.toml").exists());
        if let Some(path) = new_path(text("package").unwrap_or(key)).filter(|_| is_stale) {
            inner.insert("path".to_owned(), path.display().to_string().into());
            has_changed = true;
        }
        has_changed |= redirect(inner, folder, new_path);
    }
    has_changed
}
