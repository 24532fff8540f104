//! Applies a patch series strictly, to copies of just the files that it names.
//!
//! GNU patch does the work. `git apply` would skip patches silently inside a checkout.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Component, Path, PathBuf};

use super::job::Job;
use crate::manifest::patch::Patch;
use crate::support::{Context, Error, Place, Result, files, tail};

/// One file's part of a patch.
struct Section {
    names: Vec<String>,
    header: Place,
    hunks: Vec<Place>,
}

/// Gives the patched copy of each file that the series touches. A deleted file's copy is absent.
pub fn apply_series(
    job: &Job<'_>,
    original: impl Fn(&str) -> Option<PathBuf>,
) -> Result<BTreeMap<String, PathBuf>> {
    let staging = job.folder.join("patching");
    files::empty_folder(&staging)?;
    let mut touched = BTreeMap::new();
    for patch in &job.step.recipe.patches {
        let sections = parse(patch)?;
        for name in sections.iter().flat_map(|section| &section.names) {
            let copy = staging.join(name);
            if touched.insert(name.clone(), copy.clone()).is_none()
                && let Some(original) = original(name)
            {
                files::copy(&original, &copy)?;
                let mode = fs::metadata(&copy).cannot("read", &copy)?.mode() | 0o200;
                fs::set_permissions(&copy, Permissions::from_mode(mode)).cannot("write", &copy)?;
            }
        }
        let bytes = patch.bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&patch.bytes);
        files::write(&job.folder.join("current.patch"), bytes)?;
        let words = [
            "patch",
            "-p1",
            "--fuzz=0",
            "--force",
            "--unified",
            "--no-backup-if-mismatch",
            "--reject-file=-",
            "--quoting-style=literal",
            "--input=../current.patch",
        ];
        if let (false, output) = job.try_run(&staging, &words, &Vec::new())? {
            let message = format!("{} does not apply to {}", patch.name(), job.step.recipe.name);
            let error = Error::new(message).at(&blame(patch, &sections, &staging, &output));
            return Err(error.note(format!("patch says:\n{}", tail(&output, 12))));
        }
    }
    for name in files::list(&staging)? {
        touched.insert(name.to_string_lossy().into_owned(), staging.join(name));
    }
    Ok(touched)
}

fn parse(patch: &Patch) -> Result<Vec<Section>> {
    let mut sections: Vec<Section> = Vec::new();
    let mut lines = patch.text.lines().peekable();
    while let Some((line, place)) = lines.next() {
        let line = line.trim_start_matches('\u{feff}');
        let mut paths = Vec::new();
        if let Some(both) = line.strip_prefix("diff --git ") {
            // A rename or a change of mode has no other header.
            paths.extend(
                both.find(" b/").map(|at| [&both[..at], &both[at + 1..]]).into_iter().flatten(),
            );
        } else if let Some(old) = line.strip_prefix("--- ")
            && let Some((new, _)) = lines.next_if(|(next, _)| next.starts_with("+++ "))
        {
            paths.extend([old, &new[4..]]);
        } else if let Some((mut old, mut new)) = hunk_lengths(line) {
            let Some(section) = sections.last_mut() else {
                return Err(place.error("this hunk comes before any file's header"));
            };
            section.hunks.push(place.clone());
            // Skipping the body keeps a removed line that starts with `-- ` from passing for a header.
            while old > 0 || new > 0 {
                let body = lines.next().and_then(|(body, _)| match body.as_bytes().first() {
                    None | Some(b' ' | b'\t') => old.checked_sub(1).zip(new.checked_sub(1)),
                    Some(b'-') => Some((old.checked_sub(1)?, new)),
                    Some(b'+') => Some((old, new.checked_sub(1)?)),
                    Some(b'\\') => Some((old, new)),
                    _ => None,
                });
                (old, new) =
                    body.ok_or_else(|| place.error("this hunk is shorter than it says"))?;
            }
            // GNU patch would pass over what follows a miscounted hunk without a word.
            let goes_on = |(next, _): &(&str, Place)| {
                next.starts_with(['+', '-']) && !next.starts_with("--- ") && next.trim_end() != "--"
            };
            if lines.peek().is_some_and(goes_on) {
                return Err(place.error("this hunk is longer than it says"));
            }
        }
        if !paths.is_empty() {
            let names = paths.into_iter().filter_map(|path| file_name(path, &place).transpose());
            let names = names.collect::<Result<_>>()?;
            sections.push(Section { names, header: place, hunks: Vec::new() });
        }
    }
    if sections.is_empty() {
        let error = patch.text.place(0..0).error(format!("{} holds no unified diff", patch.name()));
        let is_wide = patch.bytes.iter().take(4).any(|&byte| byte == 0);
        return Err(error.note(if is_wide {
            "it is in UTF-16, as PowerShell's `>` writes; use `git diff --output=FILE`"
        } else {
            "make it with `diff -u` or `git diff`"
        }));
    }
    Ok(sections)
}

/// The old and new line counts in `@@ -1,3 +1,4 @@`.
fn hunk_lengths(line: &str) -> Option<(u32, u32)> {
    let (old, rest) = line.strip_prefix("@@ -")?.split_once(" +")?;
    let length = |range: &str| range.split_once(',').map_or(Some(1), |(_, n)| n.parse().ok());
    Some((length(old)?, length(rest.split_once(" @@")?.0)?))
}

/// The name in a header, less its first folder.
fn file_name(header: &str, place: &Place) -> Result<Option<String>> {
    let path = header.split('\t').next().unwrap_or(header).trim_end();
    if path == "/dev/null" {
        return Ok(None);
    }
    let is_inside = |name: &&str| {
        !name.is_empty() && Path::new(name).components().all(|c| matches!(c, Component::Normal(_)))
    };
    match path.split_once('/').map(|(_, name)| name).filter(is_inside) {
        Some(name) => Ok(Some(name.to_owned())),
        None => Err(place
            .error(format!("`{path}` is not a path inside the source tree"))
            .note("paths start with one folder that is dropped, as in a/Makefile")),
    }
}

/// The hunk or header that GNU patch's `output` complains of first.
fn blame(patch: &Patch, sections: &[Section], staging: &Path, output: &str) -> Place {
    let mut with_hunks = sections.iter().filter(|section| !section.hunks.is_empty());
    let mut current = None;
    for line in output.lines() {
        if let Some(name) = line.strip_prefix("patching file ") {
            let is_named = |it: &&Section| it.names.iter().any(|own| name.starts_with(own));
            current = with_hunks.clone().find(is_named);
        } else if let Some((number, _)) =
            line.strip_prefix("Hunk #").and_then(|it| it.split_once(" FAILED"))
        {
            let index = number.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
            if let Some(hunk) = current.zip(index).and_then(|(it, index)| it.hunks.get(index)) {
                return hunk.clone();
            }
        }
    }
    let is_missing = |it: &&Section| !it.names.iter().any(|name| staging.join(name).exists());
    let section = with_hunks.find(is_missing).or(sections.first());
    section.map_or(patch.text.place(0..0), |section| section.header.clone())
}
