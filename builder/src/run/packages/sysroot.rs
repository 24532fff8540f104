//! Lays out the Debian packages that a recipe builds against.

use std::os::unix::fs::symlink;
use std::path::Path;

use super::scripts::Alternative;
use super::unpacked::MERGED;
use super::{Filter, Item, Origin, Package, merged};
use crate::manifest::debian::Wanted;
use crate::manifest::files::link_destination;
use crate::plan::cache::Cache;
use crate::support::{Context, Error, Result, files};

pub(super) fn filter() -> Filter {
    let patterns = ["/usr/share/doc", "/usr/share/man", "/usr/share/locale", "/usr/lib/*/gconv"];
    Filter { patterns: patterns.map(str::to_owned).into(), paths: Vec::new() }
}

/// The packages with the shared libraries of `wanted`, which programs then need aboard.
pub(super) fn run_time_needs(packages: &[Package], wanted: &[Wanted]) -> Vec<Wanted> {
    let is_library = |path: &str| {
        path.rsplit('/').next().is_some_and(|name| name.starts_with("lib") && name.contains(".so."))
    };
    let owner = |library: &str| {
        packages
            .iter()
            .find(|package| package.unpacked.items.iter().any(|(path, _)| path == library))
    };
    let mut needs = Vec::new();
    for Wanted { name, place, .. } in wanted {
        let items = packages
            .iter()
            .filter(|package| package.name() == name)
            .flat_map(|package| &package.unpacked.items);
        for (path, item) in items {
            let library = match item {
                Item::Link(target) if path.ends_with(".so") => {
                    link_destination(path, target).map(|end| merged(&end))
                }
                Item::File(_) => Some(path.clone()),
                _ => None,
            };
            let owner =
                library.filter(|library| is_library(library)).and_then(|library| owner(&library));
            needs.extend(owner.map(|owner| Wanted::new(owner.name(), place)));
        }
    }
    needs
}

/// `packages` are names and checksums of what has been fetched.
pub fn lay_out<'a>(
    packages: impl Iterator<Item = (&'a str, &'a str)>,
    root: &Path,
    cache: &Cache,
) -> Result<()> {
    let (mut links, mut alternatives) = (Vec::new(), Vec::<Alternative>::new());
    let inside = |path: &str| root.join(&path[1..]);
    for (name, sha256) in packages {
        let origin = Origin {
            name: name.to_owned(),
            sha256: sha256.to_owned(),
            python: None,
            filter: filter(),
        };
        let unpacked = origin
            .cached(cache)
            .ok_or_else(|| Error::new(format!("the cache has lost {name}")).note("build again"))?;
        let cpio = origin.read_plain(&unpacked, cache)?;
        for (path, item) in unpacked.items {
            match item {
                Item::File(file) => {
                    files::write(&inside(&path), &cpio[file.offset..][..file.bytes])?
                }
                Item::Link(target) => links.push((path, target)),
                Item::Folder => {}
            }
        }
        alternatives.extend(unpacked.effects.alternatives);
    }
    alternatives.sort_by_key(|alternative| -alternative.priority);
    links.extend(
        alternatives.into_iter().flat_map(|own| own.links).map(|[link, _, target]| (link, target)),
    );
    // Libraries from recipes have no /usr in their paths.
    for top in MERGED.into_iter().chain(["/include", "/share"]) {
        files::create_folder(&inside(&format!("/usr{top}")))?;
        links.push((top.to_owned(), format!("/usr{top}")));
    }
    // Links come last, are relative and lie behind no other, so nothing leads to the host's files.
    for (path, target) in links {
        let (link, Some(destination)) = (inside(&path), link_destination(&path, &target)) else {
            continue;
        };
        let is_taken = link.exists()
            || link.ancestors().take_while(|above| *above != root).any(Path::is_symlink);
        if !is_taken && !path.split('/').any(|part| part == "..") {
            files::create_parent(&link)?;
            let up = "../".repeat(path.matches('/').count() - 1);
            symlink(format!("./{up}{}", &destination[1..]), &link).cannot("create", &link)?;
        }
    }
    Ok(())
}
