//! Gets archives into the cache: from Debian where the host has apt, or else from a URL.

use std::fs;
use std::path::Path;
use std::time::Duration;

use tempfile::TempDir;

use super::apt::Apt;
use super::download::download;
use super::progress::Progress;
use super::{Runner, git};
use crate::manifest::gathered::Gathered;
use crate::manifest::recipe::{Debian, Git, Source};
use crate::manifest::{Recipe, Vehicle};
use crate::plan::cache::Cache;
use crate::plan::host::Host;
use crate::plan::lock::{Origin, Pin};
use crate::plan::sources::{Archive, Sources, UNKNOWN, commit_memo, named_archives};
use crate::plan::{Plan, Step};
use crate::support::{Context, Error, Result, digest, files, url};

pub struct Fetcher<'a> {
    cache: &'a Cache,
    progress: &'a Progress,
    offline: bool,
    locked: bool,
    gathered: Option<&'a Gathered>,
    apt: Option<Apt>,
}

impl<'a> Fetcher<'a> {
    pub fn new(runner: &Runner<'a>, locked: bool) -> Self {
        let Runner { cache, progress, offline, gathered, .. } = *runner;
        Self { cache, progress, offline, locked, gathered, apt: None }
    }

    /// Fetches the sources of the steps that `pick` takes, and puts any stand-ins into `sources`.
    /// A stand-in changes the keys, and so `pick` is asked again with the new plan.
    pub fn settle(
        mut self,
        vehicle: &Vehicle,
        host: &Host,
        sources: &mut Sources,
        mut pick: impl FnMut(&Plan<'_>) -> Result<Vec<usize>>,
    ) -> Result<()> {
        loop {
            let plan = Plan::new(vehicle, host, sources);
            let stand_in = self.fetch_all(plan.with_compilers(&pick(&plan)?))?;
            let Some((recipe, archive)) = stand_in else { return Ok(()) };
            sources.replace(&recipe, archive);
        }
    }

    /// Fetches the sources of `steps`. It stops at the first that another archive has to stand
    /// in for, and gives the recipe's name and that archive.
    fn fetch_all<'s>(
        &mut self,
        steps: impl Iterator<Item = &'s Step<'s>>,
    ) -> Result<Option<(String, Archive)>> {
        for step in steps {
            if let Some(wanted) = step.source.archive()
                && let Some(other) = self.fetch(step.recipe, wanted)?
            {
                return Ok(Some((step.recipe.name.clone(), other)));
            }
        }
        Ok(None)
    }

    /// Sees to it that `wanted` is at hand, or else gives the archive that stands in for it.
    fn fetch(&mut self, recipe: &Recipe, wanted: &Archive) -> Result<Option<Archive>> {
        let (Source::Remote { debian, .. }, None) = (&recipe.source, &wanted.local) else {
            return Ok(None);
        };
        if self.is_cached(recipe, wanted) {
            return Ok(None);
        }
        let gathered = self.gathered.and_then(|it| it.archive(&wanted.pin.sha256));
        if self.offline && gathered.is_none() {
            let message = format!("the source of {} is not in the cache", recipe.name);
            return Err(wanted
                .place
                .error(message)
                .note("build once without --offline, gather it with `sources`, or give --source"));
        }
        let partial = partial_download(self.cache)?;
        let file = partial.path().join("archive");
        let fetched = match (gathered, debian.as_ref().filter(|_| Apt::is_present())) {
            (Some(path), _) => files::copy(&path, &file)
                .and_then(|()| wanted.verify(&file, &path.display().to_string()))
                .map(|()| Some(wanted.clone())),
            (None, Some(debian)) => self.fetch_from_debian(recipe, debian, wanted, &file),
            (None, None) => recipe
                .git
                .as_ref()
                .map(|git| self.fetch_commit(&recipe.name, git, wanted, &file))
                .transpose(),
        };
        let fetched =
            fetched.transpose().unwrap_or_else(|| self.fetch_from_url(recipe, wanted, &file));
        let fetched = fetched.map_err(|error| error.at(recipe.place_of("source")))?;
        let path = fetched.path(self.cache);
        fs::rename(&file, &path).cannot("write", &path)?;
        Ok(Some(fetched).filter(|fetched| fetched.pin != wanted.pin))
    }

    fn is_cached(&self, recipe: &Recipe, archive: &Archive) -> bool {
        let path = archive.path(self.cache);
        let is_whole = archive.verify(&path, "the cached archive").is_ok();
        if !is_whole && path.exists() {
            self.progress.warn(&format!("the cached source of {} is damaged", recipe.name));
        }
        is_whole
    }

    /// A commit that is fetched for the first time stands in for itself, now with a checksum.
    fn fetch_commit(
        &self,
        name: &str,
        git: &Git,
        wanted: &Archive,
        file: &Path,
    ) -> Result<Archive> {
        self.progress.say(&format!("{name}: fetching {}", url::without_secrets(&git.written)));
        let checkout = file.with_extension("git");
        git::check_out(&git.repository, &git.commit, &checkout)
            .map_err(|error| error.at(&git.place))?;
        git::pack(&checkout, file)?;
        if wanted.pin.sha256 != UNKNOWN {
            wanted.verify(file, &format!("the commit {}", git.commit))?;
        }
        let sha256 = digest::of_file(file)?;
        files::write_record(&commit_memo(self.cache, git), &sha256)?;
        Ok(Archive { pin: Pin { sha256, ..wanted.pin.clone() }, ..wanted.clone() })
    }

    /// Gives `None` where Debian has nothing to offer, so that the URL is next.
    fn fetch_from_debian(
        &mut self,
        recipe: &Recipe,
        debian: &Debian,
        wanted: &Archive,
        file: &Path,
    ) -> Result<Option<Archive>> {
        let version = match &wanted.pin.origin {
            Origin::Debian { version, .. } => version,
            _ if wanted.pin.sha256 == debian.checksum.sha256 => &debian.version,
            _ => return Ok(None),
        };
        let (name, package) = (&recipe.name, &debian.package);
        self.progress.say(&format!("{name}: fetching Debian's {package} {version}"));
        let component = recipe.debian_component.as_deref();
        let architecture = recipe.debian_architecture.as_deref();
        self.apt.take_if(|apt| !apt.lists(component, architecture));
        let apt = match &mut self.apt {
            Some(apt) => apt,
            empty => empty.insert(Apt::open_with(
                self.cache,
                recipe.debian_component.as_slice(),
                architecture,
            )?),
        };
        let served = apt.versions(debian)?;
        if served.contains(version) {
            apt.fetch(debian, version, file)?;
            wanted.verify(file, &format!("the archive in {package} {version}"))?;
            return Ok(Some(wanted.clone()));
        }
        let in_series =
            |it: &&String| debian.series.as_ref().is_some_and(|series| it.starts_with(series));
        // A version may be missing only because its repository is out of reach.
        let explained = |error: Error| apt.update_failure.iter().fold(error, Error::note);
        let Some(newest) = served.iter().find(in_series) else {
            if apt.update_failure.is_some() {
                let error = explained(Error::new(format!("cannot find {package} {version}")));
                return Err(error.note(format!("mend apt's sources, or give --source {name}=PATH")));
            }
            self.progress.warn(&format!("apt does not serve {package} {version}"));
            return Ok(None);
        };
        let gone = format!("{package} {version} is no longer served");
        if self.locked {
            let error = explained(wanted.place.error(gone));
            return Err(error.note(format!("without --locked, {newest} would be taken")));
        }
        if let Some(failure) = &apt.update_failure {
            self.progress
                .warn(&format!("apt could not reach every source: {}", url::mask(failure)));
        }
        self.progress.warn(&format!("{gone}; taking {newest}, the newest of its series"));
        apt.fetch(debian, newest, file)?;
        let pin = Pin {
            origin: Origin::Debian { package: package.clone(), version: newest.clone() },
            sha256: digest::of_file(file)?,
            replaces: Some(debian.checksum.sha256.clone()),
        };
        Ok(Some(Archive { pin, ..wanted.clone() }))
    }

    fn fetch_from_url(&self, recipe: &Recipe, wanted: &Archive, file: &Path) -> Result<Archive> {
        let name = &recipe.name;
        let (Source::Remote { url: Some((secret_url, _)), .. }, Some(upstream)) =
            (&recipe.source, &named_archives(&recipe.source).pop())
        else {
            let error =
                Error::new(format!("apt cannot supply {name}, and its recipe has no `url`"));
            return Err(error.note(format!("give --source {name}=PATH")));
        };
        let url = url::without_secrets(secret_url);
        let (from, is_same) = (mirrored(secret_url), upstream.pin.sha256 == wanted.pin.sha256);
        let change = format!("apt cannot supply the pinned source of {name}");
        let refusal = || {
            let error = wanted.place.error(&change);
            Err(error.note(format!("without --locked, {url} would be taken")))
        };
        // Only a mirror may hold the pinned archive under the name of another.
        if self.locked && !is_same && from == *secret_url {
            return refusal();
        }
        if is_same || self.locked || !self.is_cached(recipe, upstream) {
            let shown = url::without_secrets(&from);
            self.progress.say(&format!("{name}: fetching {shown}"));
            download(&from, file, self.progress)?;
            if wanted.verify(file, &shown).is_ok() {
                return Ok(wanted.clone());
            }
            upstream.verify(file, &shown)?;
        } else {
            files::copy(&upstream.path(self.cache), file)?;
        }
        if self.locked {
            return refusal();
        }
        self.progress.warn(&format!("{change}; taking {url}, which differs from it"));
        Ok(upstream.clone())
    }
}

/// Where a download lies until it is verified. A killed build's are cleared after a day.
pub(crate) fn partial_download(cache: &Cache) -> Result<TempDir> {
    let folder = cache.download("partial");
    files::create_folder(&folder)?;
    for old in fs::read_dir(&folder).cannot("list", &folder)?.flatten() {
        let age = old.metadata().and_then(|it| it.modified()).ok().and_then(|it| it.elapsed().ok());
        if age > Some(Duration::from_secs(24 * 3600)) {
            files::remove(&old.path())?;
        }
    }
    tempfile::tempdir_in(folder).context("cannot start a download")
}

pub(super) fn mirror() -> Option<String> {
    let mirror =
        std::env::var("VEHICLE_BUILDER_MIRROR").ok().filter(|mirror| !mirror.is_empty())?;
    Some(mirror.trim_end_matches('/').to_owned())
}

/// `url`, or the file of that name on the mirror.
fn mirrored(url: &str) -> String {
    match mirror() {
        Some(mirror) => format!("{mirror}/{}", url.rsplit('/').next().unwrap_or(url)),
        None => url.to_owned(),
    }
}
