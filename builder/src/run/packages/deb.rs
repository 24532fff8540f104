//! Unpacks a Debian package. Nothing in it is run.

use std::collections::BTreeSet;
use std::io::Read;
use std::path::Path;

use tar::EntryType;

use super::scripts::Effects;
use super::unpacked::{Filter, Item, MAX_BYTES, MERGED, Packer, Unpacked, merged};
use crate::manifest::files::link_destination;
use crate::plan::cache::Cache;
use crate::run::deb::member;
use crate::support::{Context, Error, Result, files};

/// The tar archive in the member whose name starts with `stem`.
fn open_member(package: &[u8], stem: &str) -> Result<Vec<u8>> {
    let (packed, ending) = member(package, stem)?;
    let command = match ending {
        b"" => return Ok(packed.to_vec()),
        b".xz" => duct::cmd!("xz", "-dc", "-T0"),
        b".gz" => duct::cmd!("gzip", "-dc"),
        b".zst" => duct::cmd!("zstd", "-dc"),
        _ => return Err(Error::new(format!("its {stem} is packed in an unknown way"))),
    };
    let failed = format!("cannot unpack its {stem}{}", String::from_utf8_lossy(ending));
    let (reader, mut bytes) =
        (command.stdin_bytes(packed).stderr_null().reader().context(&failed)?, Vec::new());
    (&reader).take(MAX_BYTES).read_to_end(&mut bytes).context(&failed)?;
    if bytes.len() as u64 == MAX_BYTES {
        reader.kill().context(&failed)?;
        return Err(Error::new(format!("it unpacks to more than {MAX_BYTES} bytes")));
    }
    Ok(bytes)
}

struct Entry<'a> {
    /// Absolute, and with no slash at its end.
    path: String,
    kind: EntryType,
    is_executable: bool,
    target: String,
    content: &'a [u8],
}

fn absolute(name: &str) -> String {
    let name = name.strip_prefix("./").unwrap_or(name).trim_matches('/');
    if name.is_empty() || name == "." { String::new() } else { format!("/{name}") }
}

fn entries(archive: &[u8]) -> Result<Vec<Entry<'_>>> {
    let (mut reader, damaged) = (tar::Archive::new(archive), "its archive is damaged");
    let read = |entry: std::io::Result<tar::Entry<'_, &[u8]>>| {
        let entry = entry.context(damaged)?;
        let text = |bytes: &[u8]| {
            String::from_utf8(bytes.to_vec()).context("it has a name that is not UTF-8")
        };
        let content = archive
            .get(entry.raw_file_position() as usize..)
            .and_then(|rest| rest.get(..entry.size() as usize));
        Ok(Entry {
            path: absolute(&text(&entry.path_bytes())?),
            kind: entry.header().entry_type(),
            is_executable: entry.header().mode().context(damaged)? & 0o111 != 0,
            target: text(&entry.link_name_bytes().unwrap_or_default())?,
            content: content.ok_or_else(|| Error::new(damaged))?,
        })
    };
    reader.entries().context(damaged)?.map(read).collect()
}

/// The short names in a machine-readable `copyright`.
fn licences(copyright: &str) -> impl Iterator<Item = String> {
    let names = copyright.lines().filter_map(|line| line.strip_prefix("License:")).map(str::trim);
    names.filter(|name| copyright.starts_with("Format:") && !name.is_empty()).map(str::to_owned)
}

pub fn unpack(path: &Path, filter: &Filter, cache: &Cache) -> Result<Unpacked> {
    let package = files::read(path)?;
    let (control, data) =
        (open_member(&package, "control.tar")?, open_member(&package, "data.tar")?);
    let mut effects = Effects::default();
    for entry in entries(&control)? {
        effects.take_control_file(&entry.path, &String::from_utf8_lossy(entry.content));
    }
    let (mut packer, mut names) = (Packer::new(filter), BTreeSet::new());
    let all = entries(&data)?;
    for entry in all.iter().filter(|entry| !entry.path.is_empty()) {
        let (path, text) = (merged(&entry.path), || String::from_utf8_lossy(entry.content));
        if path.starts_with("/usr/share/doc/") && path.ends_with("/copyright") {
            names.extend(licences(&text()));
        } else if path.ends_with(".conf") {
            effects.take_configuration(&path, &text());
        }
        if !packer.takes(&path)? {
            continue;
        }
        match entry.kind {
            EntryType::Directory => packer.add(path, Item::Folder),
            EntryType::Symlink => {
                // A link between a merged folder and its namesake would now lead to itself.
                let destination =
                    link_destination(&entry.path, &entry.target).map(|end| merged(&end));
                if destination.as_ref() != Some(&path) && !MERGED.contains(&entry.path.as_str()) {
                    packer.add(path, Item::Link(entry.target.clone()));
                }
            }
            EntryType::Link => {
                let (first, target) = (absolute(&entry.target), merged(&absolute(&entry.target)));
                match all.iter().find(|other| other.path == first) {
                    Some(_) if packer.takes(&target)? => packer.add(path, Item::Link(target)),
                    Some(other) => packer.add_file(path, other.is_executable, other.content)?,
                    None => {
                        return Err(Error::new(format!(
                            "{path} is a link to {first}, which it lacks"
                        )));
                    }
                }
            }
            EntryType::Regular => packer.add_file(path, entry.is_executable, entry.content)?,
            _ => {}
        }
    }
    packer.finish(names.into_iter().collect(), effects, cache)
}
