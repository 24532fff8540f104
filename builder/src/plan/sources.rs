//! Decides, without the network, which archive or folder each recipe is built from.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::cache::Cache;
use super::folder::Folder;
use super::lock::{self, Lock, Origin, Pin};
use crate::manifest::recipe::{Checksum, Git, Source};
use crate::manifest::{Project, Recipe, Vehicle, gathered};
use crate::support::url::without_secrets;
use crate::support::{Context, Error, Place, Result, digest, files, suggest};

#[derive(Debug, Clone)]
pub struct Archive {
    pub pin: Pin,
    /// Where the pin's checksum is written.
    pub place: Place,
    /// Set for an archive that is not fetched.
    pub local: Option<PathBuf>,
}

impl Archive {
    pub fn path(&self, cache: &Cache) -> PathBuf {
        self.local.clone().unwrap_or_else(|| cache.download(&self.pin.sha256))
    }

    /// Checks that `file`, which came from `origin`, is this archive.
    pub fn verify(&self, file: &Path, origin: &str) -> Result<()> {
        let found = digest::of_file(file)?;
        if found == self.pin.sha256 {
            return Ok(());
        }
        Err(self
            .place
            .error(format!("{origin} has the wrong checksum"))
            .note(format!("wanted SHA-256 {}", self.pin.sha256))
            .note(format!("found  SHA-256 {found}")))
    }
}

#[derive(Debug, Clone)]
pub enum Input {
    Archive(Archive),
    Folder(Folder),
}

impl Input {
    pub fn archive(&self) -> Option<&Archive> {
        match self {
            Self::Archive(archive) => Some(archive),
            Self::Folder(_) => None,
        }
    }
}

pub struct Sources {
    inputs: BTreeMap<String, Input>,
    /// By recipe, the checksum of each Debian package that it builds against.
    packages: BTreeMap<String, BTreeMap<String, String>>,
}

impl Sources {
    /// `given` holds the local paths of `--source`. `locked` forbids departing from the lock file.
    pub fn choose(
        project: &Project,
        vehicle: &Vehicle,
        cache: &Cache,
        given: &[(String, PathBuf)],
        locked: bool,
    ) -> Result<Self> {
        let names: Vec<_> = vehicle.recipes().map(|recipe| recipe.name.as_str()).collect();
        if let Some((name, _)) = given.iter().find(|(name, _)| !names.contains(&name.as_str())) {
            let message = format!("--source names `{name}`, which {} does not use", vehicle.name);
            return Err(Error::new(message).note(suggest(name, &names)));
        }
        let chooser = Chooser { project, cache, lock: Lock::read(project)?, locked };
        let mut inputs = BTreeMap::new();
        for recipe in vehicle.recipes() {
            let path = given.iter().rfind(|(name, _)| *name == recipe.name).map(|(_, path)| path);
            inputs.insert(recipe.name.clone(), chooser.choose(recipe, path)?);
        }
        Ok(Self { inputs, packages: BTreeMap::new() })
    }

    pub fn get(&self, recipe: &str) -> &Input {
        &self.inputs[recipe]
    }

    pub fn replace(&mut self, recipe: &str, archive: Archive) {
        self.inputs.insert(recipe.to_owned(), Input::Archive(archive));
    }

    pub(crate) fn build_against(&mut self, packages: BTreeMap<String, BTreeMap<String, String>>) {
        self.packages = packages;
    }

    pub(super) fn packages_for(&self, recipe: &str) -> impl Iterator<Item = (&String, &String)> {
        self.packages.get(recipe).into_iter().flatten()
    }

    pub fn pins(&self) -> BTreeMap<String, Pin> {
        let pin =
            |(name, input): (&String, &Input)| Some((name.clone(), input.archive()?.pin.clone()));
        self.inputs.iter().filter_map(pin).collect()
    }
}

/// The archives that a recipe names, in order of preference.
pub fn named_archives(source: &Source) -> Vec<Archive> {
    let archive = |origin, checksum: &Checksum, local| Archive {
        pin: Pin { origin, sha256: checksum.sha256.clone(), replaces: None },
        place: checksum.place.clone(),
        local,
    };
    match source {
        Source::Folder { .. } => Vec::new(),
        Source::Archive { path, checksum } => {
            let file = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            vec![archive(Origin::Path { file }, checksum, Some(path.clone()))]
        }
        Source::Remote { debian, url } => {
            let debian = debian.iter().map(|debian| {
                let (package, version) = (debian.package.clone(), debian.version.clone());
                archive(Origin::Debian { package, version }, &debian.checksum, None)
            });
            let url = url
                .iter()
                .map(|(url, sum)| archive(Origin::Url { url: without_secrets(url) }, sum, None));
            debian.chain(url).collect()
        }
    }
}

/// Stands for the checksum of a commit that has not been fetched.
pub(crate) const UNKNOWN: &str = "0000000000000000000000000000000000000000000000000000000000000000";

/// Where the cache notes the checksum of a commit's archive.
pub(crate) fn commit_memo(cache: &Cache, git: &Git) -> PathBuf {
    cache.path("commits", &git.commit)
}

fn moved_on(recipe: &Recipe, pinned: &Place) -> Error {
    pinned
        .error(format!("the recipe `{}` no longer names this archive", recipe.name))
        .note(format!("build without --locked to bring {} up to date", lock::FILE_NAME))
}

struct Chooser<'a> {
    project: &'a Project,
    cache: &'a Cache,
    lock: Lock,
    locked: bool,
}

impl Chooser<'_> {
    fn choose(&self, recipe: &Recipe, given: Option<&PathBuf>) -> Result<Input> {
        let given = given.map(|path| path.canonicalize().cannot("find", path)).transpose()?;
        match (given, &recipe.source) {
            (Some(path), _) if path.is_dir() && self.locked => Err(Error::new(format!(
                "--locked refuses the folder {}, which the lock file cannot pin",
                path.display()
            ))),
            (Some(path), Source::Folder { include, .. }) if path.is_dir() => {
                self.scan(&path, include)
            }
            (Some(path), _) if path.is_dir() => self.scan(&path, &[]),
            (Some(path), _) => self.identify(recipe, path).map(Input::Archive),
            (None, _) if recipe.git.is_some() => {
                self.acceptable(recipe).map(|mut only| Input::Archive(only.remove(0)))
            }
            (None, Source::Folder { path, include, .. }) => {
                self.scan(path, include).map_err(|error| error.at(recipe.place_of("source")))
            }
            (None, _) => {
                let mut archives = self.acceptable(recipe)?;
                let at_hand = archives.iter().position(|it| it.path(self.cache).exists());
                let pinned = self.pinned(recipe, &named_archives(&recipe.source)).is_some();
                let archive = archives.swap_remove(at_hand.filter(|_| !pinned).unwrap_or(0));
                if let Some(path) = &archive.local {
                    archive.verify(path, &path.display().to_string())?;
                }
                Ok(Input::Archive(archive))
            }
        }
    }

    fn scan(&self, path: &Path, include: &[String]) -> Result<Input> {
        let own = ["out", gathered::FOLDER, gathered::MARKER].map(|it| self.project.root.join(it));
        let skipped: Vec<_> = own.iter().map(PathBuf::as_path).chain([self.cache.root()]).collect();
        Folder::scan(path, include, &skipped, self.cache).map(Input::Folder)
    }

    /// The lock file's entry, unless the recipe has moved on to another archive since.
    fn pinned(&self, recipe: &Recipe, named: &[Archive]) -> Option<Archive> {
        let (pin, place) = self.lock.get(&recipe.name)?;
        let mut matching = named.iter().filter(|it| it.pin.sha256 == pin.recipe_sha256());
        let first = matching.clone().next()?;
        Some(match (&pin.replaces, &pin.origin) {
            (Some(_), Origin::Debian { .. }) if first.local.is_none() => {
                Archive { pin: pin.clone(), place: place.clone(), local: None }
            }
            _ => matching.find(|it| it.pin == *pin).unwrap_or(first).clone(),
        })
    }

    /// The archives that may be built from, the best first.
    fn acceptable(&self, recipe: &Recipe) -> Result<Vec<Archive>> {
        if let Some(git) = &recipe.git {
            return self.of_commit(recipe, git).map(|archive| vec![archive]);
        }
        let named = named_archives(&recipe.source);
        match (self.pinned(recipe, &named), self.lock.get(&recipe.name)) {
            (Some(pinned), _) if self.locked => Ok(vec![pinned]),
            (Some(pinned), _) => Ok([vec![pinned], named].concat()),
            (None, Some((_, place))) if self.locked => Err(moved_on(recipe, place)),
            (None, _) => Ok(named),
        }
    }

    /// The archive that a commit is packed into. Its checksum is known once that has been done.
    fn of_commit(&self, recipe: &Recipe, git: &Git) -> Result<Archive> {
        let origin =
            Origin::Url { url: format!("git+{}@{}", without_secrets(&git.written), git.commit) };
        let (sha256, place) = match self.lock.get(&recipe.name) {
            Some((pin, place)) if pin.origin == origin => (Some(pin.sha256.clone()), place),
            Some((_, place)) if self.locked => return Err(moved_on(recipe, place)),
            _ => (files::read_record(&commit_memo(self.cache, git)), &git.place),
        };
        let sha256 =
            sha256.filter(|known| digest::is_valid(known)).unwrap_or_else(|| UNKNOWN.to_owned());
        Ok(Archive {
            pin: Pin { origin, sha256, replaces: None },
            place: place.clone(),
            local: None,
        })
    }

    /// Finds which of the acceptable archives the file at `path` is.
    fn identify(&self, recipe: &Recipe, path: PathBuf) -> Result<Archive> {
        let found = digest::of_file(&path)?;
        let archives = self.acceptable(recipe)?;
        if let Some(archive) = archives.iter().find(|archive| archive.pin.sha256 == found) {
            return Ok(Archive { local: Some(path), ..archive.clone() });
        }
        let place = archives.first().map_or(recipe.place_of("source"), |archive| &archive.place);
        Err(place
            .error(format!("{} has the wrong checksum for `{}`", path.display(), recipe.name))
            .note(format!("found SHA-256 {found}"))
            .note("to build from other sources, name them in a recipe or give --source a folder"))
    }
}
