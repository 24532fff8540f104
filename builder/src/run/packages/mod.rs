//! Debian's packages and Python's wheels: chosen, pinned, fetched and unpacked, with no root and
//! with none of their code run.

pub mod contents;
mod deb;
mod fetching;
mod package;
mod pip;
mod resolve;
pub mod scripts;
pub mod sysroot;
mod unpacked;
mod wheel;

use std::collections::BTreeMap;

pub use package::{Origin, Package};
pub use unpacked::{Filter, Item, MERGED, Regular, is_within, merged};

use super::apt::Apt;
use super::progress::Progress;
use crate::manifest::debian::{Selection, Wanted};
use crate::manifest::gathered::Gathered;
use crate::manifest::requirements::{Requirement, normalised};
use crate::manifest::{Project, Vehicle};
use crate::plan::cache::Cache;
use crate::plan::lock::{self, Lock};
use crate::plan::package_pins::{PackagePin, PackageSet, Placed};
use crate::support::{Error, Place, Result, digest, files};
use pip::Platform;
use resolve::Request;

/// In the lock file, the packages that a recipe builds against are under this and its name.
pub const RECIPE_OWNER: &str = "recipe ";

#[derive(Debug, Clone, Copy, Default)]
pub struct Policy {
    pub offline: bool,
    pub locked: bool,
    /// Whether to take the newest versions, whatever the lock file has.
    pub upgrade: bool,
}

/// All that a vehicle takes from Debian and from Python's index.
#[derive(Default)]
pub struct Supply {
    pub image: Vec<Package>,
    /// By recipe, what it builds against.
    pub for_recipes: BTreeMap<String, Vec<Package>>,
}

impl Supply {
    pub fn checksums_for_recipes(&self) -> BTreeMap<String, BTreeMap<String, String>> {
        let checksum = |package: &Package| (package.name().to_owned(), package.pin.sha256.clone());
        let of_recipe = |(recipe, packages): (&String, &Vec<Package>)| {
            (recipe.clone(), packages.iter().map(checksum).collect())
        };
        self.for_recipes.iter().map(of_recipe).collect()
    }
}

pub struct Supplier<'a> {
    project: &'a Project,
    vehicle: &'a Vehicle,
    cache: &'a Cache,
    progress: &'a Progress,
    pub policy: Policy,
    selection: Selection,
    gathered: Option<Gathered>,
    apt: Option<Apt>,
    platform: Option<Platform>,
    /// What the lock file is to record.
    pub sets: BTreeMap<String, PackageSet>,
}

impl<'a> Supplier<'a> {
    pub fn new(
        project: &'a Project,
        vehicle: &'a Vehicle,
        (cache, progress): (&'a Cache, &'a Progress),
        policy: Policy,
    ) -> Result<Self> {
        let (selection, gathered) = (vehicle.debian()?, Gathered::find(&project.root)?);
        Ok(Self {
            project,
            vehicle,
            cache,
            progress,
            policy,
            selection,
            gathered,
            apt: None,
            platform: None,
            sets: BTreeMap::new(),
        })
    }

    pub fn supply(&mut self) -> Result<Supply> {
        let (vehicle, mut supply) = (self.vehicle, Supply::default());
        if !vehicle.has_debian_packages() {
            return Ok(supply);
        }
        let (lock, mut wanted) = (Lock::read(self.project)?, self.selection.packages.clone());
        for recipe in &vehicle.packages {
            let Some(own) = &recipe.compiling.debian_packages else { continue };
            let cxx = self.selection.cxx_packages.iter().filter(|_| recipe.compiling.has_cxx);
            let own =
                Vec::from_iter(own.iter().chain(&self.selection.c_packages).chain(cxx).cloned());
            let packages = self.debian(
                &lock,
                &format!("{RECIPE_OWNER}{}", recipe.name),
                &own,
                &sysroot::filter(),
            )?;
            for needed in sysroot::run_time_needs(&packages, &own) {
                if wanted.iter().all(|other| other.name != needed.name) {
                    wanted.push(needed);
                }
            }
            supply.for_recipes.insert(recipe.name.clone(), packages);
        }
        let filter = Filter { patterns: self.selection.exclude.clone(), paths: Vec::new() };
        supply.image =
            self.debian(&lock, &format!("vehicle {}", vehicle.name), &wanted, &filter)?;
        let requirements = vehicle.requirements(self.project)?;
        if !requirements.is_empty() {
            let wheels = self.wheels(&lock, &requirements, &supply.image, &filter)?;
            supply.image.extend(wheels);
        }
        Ok(supply)
    }

    fn architecture(&self) -> &'static str {
        self.vehicle.board.cpu.architecture().debian.unwrap_or_default()
    }

    fn apt(&mut self) -> Result<&mut Apt> {
        let (architecture, components) = (self.architecture(), &self.selection.components);
        match &mut self.apt {
            Some(apt) => Ok(apt),
            empty => Ok(empty.insert(Apt::for_images(self.cache, components, architecture)?)),
        }
    }

    /// Gives up the lock on apt's lists.
    pub fn close_apt(&mut self) {
        self.apt = None;
    }

    /// Fails if what the lock file lacks may not be chosen now.
    fn allow_choosing(&self, asked: &Place) -> Result<()> {
        let flag = match self.policy {
            Policy { locked: true, .. } => "--locked",
            Policy { offline: true, .. } => "--offline",
            _ => return Ok(()),
        };
        Err(asked
            .error(format!("{} does not pin what is asked for here", lock::FILE_NAME))
            .note(format!("build once without {flag}")))
    }

    fn debian(
        &mut self,
        lock: &Lock,
        owner: &str,
        wanted: &[Wanted],
        filter: &Filter,
    ) -> Result<Vec<Package>> {
        let Some(first) = wanted.first() else { return Ok(Vec::new()) };
        let (omit, architecture) = (self.selection.omit.clone(), self.architecture());
        let omitted = omit
            .iter()
            .map(String::as_str)
            .filter(|name| wanted.iter().all(|own| own.name != *name));
        let request = Request { wanted, omitted: omitted.collect(), architecture };
        let owner = format!("{owner} on {architecture}");
        let asker =
            |name: &str| wanted.iter().find(|own| own.name == name).unwrap_or(first).place.clone();
        let set = match lock.set(&owner).filter(|_| !self.policy.upgrade) {
            Some(set) if set.requested == request.words() => set.clone(),
            earlier => {
                let earlier = earlier.map(|set| set.without_places().packages).unwrap_or_default();
                let pins = self.choose(&request, &earlier)?.into_iter();
                let packages =
                    pins.map(|(name, pin)| (name.clone(), (pin, asker(&name)))).collect();
                PackageSet { requested: request.words(), packages }
            }
        };
        self.sets.insert(owner, set.without_places());
        self.obtain(&set, None, filter, &asker)
    }

    fn choose(
        &mut self,
        request: &Request<'_>,
        earlier: &BTreeMap<String, PackagePin>,
    ) -> Result<BTreeMap<String, PackagePin>> {
        let (asked, cache, progress) = (&request.wanted[0].place, self.cache, self.progress);
        self.allow_choosing(asked)?;
        if !Apt::is_present() {
            let error = asked.error("only apt can choose Debian's packages, and the host has none");
            return Err(error.note(format!("build once on Debian, and commit {}", lock::FILE_NAME)));
        }
        progress.say(&format!("choosing Debian's packages for {}", request.architecture));
        let upgrades = self.policy.upgrade;
        let apt = self.apt()?;
        if upgrades {
            apt.update();
        }
        let mut chosen = resolve::resolve(apt, request, earlier);
        // Lists of an hour ago may lack a package, or name one that has been replaced.
        let is_at_hand = chosen
            .as_ref()
            .is_ok_and(|pins| pins.values().all(|pin| cache.download(&pin.sha256).exists()));
        if !is_at_hand && apt.update() {
            chosen = resolve::resolve(apt, request, earlier);
        }
        for (name, pin) in chosen.iter().flatten() {
            if let Some(old) = earlier.get(name).filter(|old| old.version != pin.version) {
                progress.warn(&format!("{name} goes from {} to {}", old.version, pin.version));
            }
        }
        chosen
    }

    fn wheels(
        &mut self,
        lock: &Lock,
        wanted: &[Requirement],
        debian: &[Package],
        filter: &Filter,
    ) -> Result<Vec<Package>> {
        let platform = Platform::of(debian, self.vehicle.board.cpu.architecture().machine)
            .ok_or_else(|| {
                wanted[0]
                    .place
                    .error("wheels need Python, which the image lacks")
                    .note("add \"python3\" to `debian.packages`")
            })?;
        let owner = format!("wheels {} on {}", self.vehicle.name, self.architecture());
        let python = platform.python.clone();
        let mut requested = vec![format!("python=={python}")];
        requested.extend(wanted.iter().map(Requirement::word));
        let asker = |name: &str| {
            wanted.iter().find(|own| own.name == name).unwrap_or(&wanted[0]).place.clone()
        };
        let set = match lock.set(&owner).filter(|_| !self.policy.upgrade) {
            Some(set) if set.requested == requested => set.clone(),
            _ => PackageSet { requested, packages: self.choose_wheels(&platform, wanted, &asker)? },
        };
        for Requirement { name, sha256, place, .. } in
            wanted.iter().filter(|own| !own.sha256.is_empty())
        {
            let is_listed = |found: &String| {
                wanted.iter().any(|own| own.name == *name && own.sha256.contains(found))
            };
            if let Some((pin, _)) =
                set.packages.get(name).filter(|(pin, _)| !is_listed(&pin.sha256))
            {
                let error = place.error(format!(
                    "{} has none of the {} checksums given here",
                    pin.file,
                    sha256.len()
                ));
                return Err(error.note(format!("found SHA-256 {}", pin.sha256)));
            }
        }
        self.platform = Some(platform);
        self.sets.insert(owner, set.without_places());
        self.obtain(&set, Some(&python), filter, &asker)
    }

    fn choose_wheels(
        &self,
        platform: &Platform,
        wanted: &[Requirement],
        asker: &dyn Fn(&str) -> Place,
    ) -> Result<BTreeMap<String, Placed>> {
        self.allow_choosing(&wanted[0].place)?;
        self.progress.say(&format!("fetching wheels for Python {}", platform.python));
        let folder = super::fetch::partial_download(self.cache)?;
        platform.download(
            &Vec::from_iter(wanted.iter().map(|own| (own.name.as_str(), own.word(), &own.place))),
            folder.path(),
        )?;
        let mut pins = BTreeMap::new();
        for name in files::list(folder.path())? {
            let (path, file) = (folder.path().join(&name), name.to_string_lossy().into_owned());
            let [project, version, ..] = Vec::from_iter(file.split('-'))[..] else {
                return Err(Error::new(format!("pip has fetched {file}, which is no wheel")));
            };
            let (project, version, sha256) =
                (normalised(project), version.to_owned(), digest::of_file(&path)?);
            self.keep(&path, &sha256)?;
            let place = asker(&project);
            pins.insert(project, (PackagePin { version, file, sha256, source: None }, place));
        }
        Ok(pins)
    }
}
