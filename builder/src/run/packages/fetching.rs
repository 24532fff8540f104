//! Gets pinned packages into the cache, and unpacks those that are not there unpacked.

use std::cmp::Reverse;
use std::fs;
use std::path::Path;

use super::{Filter, Origin, Package, Supplier, resolve};
use crate::plan::lock;
use crate::plan::package_pins::{PackageSet, Placed};
use crate::run::apt::Apt;
use crate::run::download::download;
use crate::run::fetch::{mirror, partial_download};
use crate::run::parallel;
use crate::support::{Context, Place, Result, digest, files};

type Lacking<'a> = Vec<(&'a str, &'a Placed)>;

impl Supplier<'_> {
    /// `python` is given for wheels. `asker` finds the line of a manifest for a package's name.
    pub(super) fn obtain(
        &mut self,
        set: &PackageSet<Placed>,
        python: Option<&str>,
        filter: &Filter,
        asker: &dyn Fn(&str) -> Place,
    ) -> Result<Vec<Package>> {
        let cache = self.cache;
        let origin = |(name, (pin, _)): (&String, &Placed)| Origin {
            name: name.clone(),
            sha256: pin.sha256.clone(),
            python: python.map(str::to_owned),
            filter: filter.clone(),
        };
        let origins = Vec::from_iter(set.packages.iter().map(origin));
        let mut unpacked = parallel::map(&origins, |origin| origin.cached(cache));
        let mut stale =
            Vec::from_iter((0..origins.len()).filter(|&index| unpacked[index].is_none()));
        if !stale.is_empty() {
            self.fetch(Vec::from_iter(stale.iter().map(|&index| &origins[index])), set)?;
            let kind = if python.is_some() { "wheels" } else { "packages" };
            let task = self.progress.start(kind, &format!("{} to unpack", stale.len()));
            // A large one that came last would leave the other cores idle.
            stale.sort_by_cached_key(|&index| {
                Reverse(
                    fs::metadata(cache.download(&origins[index].sha256))
                        .map_or(0, |file| file.len()),
                )
            });
            for (index, outcome) in
                parallel::map(stale, |index| (index, origins[index].unpack(cache)))
            {
                unpacked[index] =
                    Some(outcome.map_err(|error| error.at(&asker(&origins[index].name)))?);
            }
            task.finish();
        }
        let package = |(origin, unpacked): (Origin, _)| Package {
            pin: set.packages[&origin.name].0.clone(),
            place: asker(&origin.name),
            origin,
            unpacked,
        };
        Ok(origins.into_iter().zip(unpacked.into_iter().flatten()).map(package).collect())
    }

    /// Sees to it that the cache has the files of `packages`, as they were downloaded.
    pub fn fetch_again(&mut self, packages: &[&Package]) -> Result<()> {
        for are_wheels in [false, true] {
            let packages = packages.iter().filter(|package| package.is_wheel() == are_wheels);
            let pins = packages
                .clone()
                .map(|own| (own.name().to_owned(), (own.pin.clone(), own.place.clone())));
            let set = PackageSet { requested: Vec::new(), packages: pins.collect() };
            self.fetch(packages.map(|package| &package.origin).collect(), &set)?;
        }
        Ok(())
    }

    /// The same package with some more paths left out.
    pub fn without(&mut self, package: &Package, mut paths: Vec<String>) -> Result<Package> {
        paths.extend(package.origin.filter.paths.clone());
        paths.sort();
        let filter = Filter { paths, ..package.origin.filter.clone() };
        let pins = [(package.name().to_owned(), (package.pin.clone(), package.place.clone()))];
        let set = PackageSet { requested: Vec::new(), packages: pins.into() };
        Ok(self
            .obtain(&set, package.origin.python.as_deref(), &filter, &|_| package.place.clone())?
            .remove(0))
    }

    pub(super) fn keep(&self, file: &Path, sha256: &str) -> Result<()> {
        let path = self.cache.download(sha256);
        fs::rename(file, &path).cannot("write", &path)
    }

    /// `origins` are all wheels, or none is.
    fn fetch(&mut self, origins: Vec<&Origin>, set: &PackageSet<Placed>) -> Result<()> {
        let are_wheels = origins.iter().any(|origin| origin.python.is_some());
        let lacking =
            parallel::map(origins, |origin| (!origin.is_downloaded(self.cache)).then_some(origin));
        let lacking = lacking
            .into_iter()
            .flatten()
            .map(|origin| (origin.name.as_str(), &set.packages[&origin.name]));
        let (mut lacking, folder): (Lacking<'_>, _) =
            (lacking.collect(), partial_download(self.cache)?);
        for (_, (pin, _)) in &lacking {
            if let Some(path) =
                self.gathered.as_ref().and_then(|gathered| gathered.archive(&pin.sha256))
            {
                files::copy(&path, &folder.path().join(&pin.sha256))?;
            }
        }
        self.keep_found(folder.path(), &mut lacking)?;
        let Some((name, (_, place))) = lacking.first() else { return Ok(()) };
        if self.policy.offline {
            let error = place.error(format!("the package {name} is not in the cache"));
            return Err(error.note("build once without --offline, or gather it with `sources`"));
        }
        self.progress.say(&format!(
            "fetching {} package{}",
            lacking.len(),
            if lacking.len() == 1 { "" } else { "s" }
        ));
        match (self.platform.as_ref().filter(|_| are_wheels), mirror()) {
            (Some(platform), _) => {
                let wanted = lacking
                    .iter()
                    .map(|(name, (pin, place))| (*name, format!("{name}=={}", pin.version), place));
                platform.download(&Vec::from_iter(wanted), folder.path())?;
            }
            _ if Apt::is_present() => self.fetch_by_apt(&lacking, folder.path())?,
            (_, Some(mirror)) => {
                for (_, (pin, place)) in &lacking {
                    let url = format!("{mirror}/{}", pin.file_name());
                    download(&url, &folder.path().join(&pin.sha256), self.progress)
                        .map_err(|error| error.at(place))?;
                }
            }
            (_, None) => {
                let error = place.error(format!("the host has no apt to fetch {name} with"));
                return Err(
                    error.note("gather it elsewhere with `sources`, or set VEHICLE_BUILDER_MIRROR")
                );
            }
        }
        self.keep_found(folder.path(), &mut lacking)?;
        match lacking.first() {
            Some((_, (pin, place))) => {
                Err(place.error(format!("{} is served with another checksum", pin.file_name())))
            }
            None => Ok(()),
        }
    }

    /// Moves each file of `folder` that has a wanted checksum into the cache.
    fn keep_found(&self, folder: &Path, lacking: &mut Lacking<'_>) -> Result<()> {
        for path in files::list(folder)?.into_iter().map(|name| folder.join(name)) {
            let found = digest::of_file(&path)?;
            if lacking.extract_if(.., |(_, (pin, _))| pin.sha256 == found).count() > 0 {
                self.keep(&path, &found)?;
            }
        }
        Ok(())
    }

    fn fetch_by_apt(&mut self, lacking: &Lacking<'_>, folder: &Path) -> Result<()> {
        let apt = self.apt()?;
        apt.update();
        let wanted = Vec::from_iter(
            lacking.iter().map(|(name, (pin, _))| format!("{name}={}", pin.version)),
        );
        let words =
            Vec::from_iter(["download"].into_iter().chain(wanted.iter().map(String::as_str)));
        let Err(failure) = apt.run("apt-get", &words, folder) else { return Ok(()) };
        for (name, (pin, place)) in lacking {
            let served = resolve::served(apt, name)?;
            if !served.contains(&pin.version) {
                let error = resolve::no_longer_served(name, &pin.version, &served).at(place);
                let error =
                    apt.update_failure.iter().fold(error, |error, failure| error.note(failure));
                return Err(error.note(format!(
                    "`build --upgrade` takes today's versions, and pins them in {}",
                    lock::FILE_NAME
                )));
            }
        }
        Err(failure.at(&lacking[0].1.1))
    }
}
