//! Gathers Debian's packages and the wheels, as they were downloaded, and Debian's sources of them.

use std::collections::BTreeSet;

use crate::manifest::gathered::Gathered;
use crate::manifest::{Project, Vehicle};
use crate::plan::cache::Cache;
use crate::plan::lock::Lock;
use crate::plan::sources::Sources;
use crate::run::apt::Apt;
use crate::run::packages::{Policy, Supplier};
use crate::run::progress::Progress;
use crate::support::{Result, files, tail};

/// Also tells `sources` what its recipes build against.
pub(super) fn gather(
    (project, vehicle): (&Project, &Vehicle),
    cache: &Cache,
    sources: &mut Sources,
    to: &Gathered,
) -> Result<()> {
    let progress = Progress::default();
    let mut supplier = Supplier::new(project, vehicle, (cache, &progress), Policy::default())?;
    let supply = supplier.supply()?;
    sources.build_against(supply.checksums_for_recipes());
    let all = Vec::from_iter(supply.image.iter().chain(supply.for_recipes.values().flatten()));
    supplier.fetch_again(&all)?;
    Lock::record_with_sets(project, cache, Default::default(), std::mem::take(&mut supplier.sets))?;
    drop(supplier);
    for package in all {
        let mut name = to.archive_stem(package.name(), &package.pin.sha256).into_os_string();
        name.push(if package.is_wheel() { ".whl" } else { ".deb" });
        files::copy(&cache.download(&package.pin.sha256), name.as_ref())?;
    }

    // Whoever hands an image on owes its users these.
    let wanted =
        BTreeSet::from_iter(supply.image.iter().filter_map(|package| package.pin.source.as_ref()));
    if wanted.is_empty() {
        return Ok(());
    } else if !Apt::is_present() {
        progress.warn("without apt, the sources of Debian's packages are missing");
        return Ok(());
    }
    let apt = Apt::open_with(cache, &vehicle.debian()?.components, None)?;
    progress.say(&format!("fetching {} of Debian's source packages", wanted.len()));
    for source in wanted {
        if let Err(error) = apt.fetch_source(source, &to.folder.join("debian")) {
            progress.warn(&format!("the source {source} is missing: {}", tail(error.message(), 2)));
        }
    }
    Ok(())
}
