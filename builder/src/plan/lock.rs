//! `vehicle-builder.lock`: the archive that each recipe was built from, and each package of an image.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::cache::Cache;
use super::package_pins::{PackagePin, PackageSet, Placed};
use crate::manifest::Project;
use crate::support::{Context, Error, Place, Result, digest, files};

pub const FILE_NAME: &str = "vehicle-builder.lock";
const FORMAT: u32 = 1;
const HEADER: &str = "# Written by vehicle-builder. Keep it under version control.\n";

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "origin", rename_all = "lowercase")]
pub enum Origin {
    Debian { package: String, version: String },
    Url { url: String },
    Path { file: String },
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pin {
    #[serde(flatten)]
    pub origin: Origin,
    pub sha256: String,
    /// The checksum in the recipe, where this archive stands in for one that has vanished.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replaces: Option<String>,
}

impl Pin {
    /// The recipe's checksum that this pin goes back to.
    pub fn recipe_sha256(&self) -> &str {
        self.replaces.as_ref().unwrap_or(&self.sha256)
    }
}

#[derive(Deserialize)]
struct Versioned {
    format: toml::Spanned<u32>,
}

#[derive(Serialize, Deserialize)]
struct Content<T, P> {
    format: u32,
    sources: BTreeMap<String, T>,
    #[serde(default = "BTreeMap::new", skip_serializing_if = "BTreeMap::is_empty")]
    sets: BTreeMap<String, PackageSet<P>>,
}

pub struct Lock {
    path: PathBuf,
    pins: BTreeMap<String, (Pin, Place)>,
    sets: BTreeMap<String, PackageSet<Placed>>,
}

impl Lock {
    pub fn read(project: &Project) -> Result<Self> {
        let mut lock = Self {
            path: project.root.join(FILE_NAME),
            pins: BTreeMap::new(),
            sets: BTreeMap::new(),
        };
        if !lock.path.exists() {
            return Ok(lock);
        }
        let text = project.read_text(&lock.path)?;
        let damaged = |error: Error| error.note("restore this file, or delete it to pin anew");
        let invalid = |cause: toml::de::Error| {
            damaged(text.place(cause.span().unwrap_or(0..0)).error(cause.message()))
        };
        let Versioned { format } = toml::from_str(&text.content).map_err(invalid)?;
        if *format.get_ref() != FORMAT {
            return Err(text
                .place(format.span())
                .error("this format needs a newer vehicle-builder"));
        }
        let content: Content<toml::Spanned<Pin>, toml::Spanned<PackagePin>> =
            toml::from_str(&text.content).map_err(invalid)?;
        for (name, pin) in content.sources {
            let place = text.place(pin.span());
            if !digest::is_valid(&pin.get_ref().sha256) {
                return Err(damaged(place.error("`sha256` must be 64 hexadecimal digits")));
            }
            lock.pins.insert(name, (pin.into_inner(), place));
        }
        for (owner, PackageSet { requested, packages }) in content.sets {
            let mut set = PackageSet { requested, packages: BTreeMap::new() };
            for (name, pin) in packages {
                let place = text.place(pin.span());
                if !pin.get_ref().is_sound(&name) {
                    return Err(damaged(place.error("this is not a package's pin")));
                }
                set.packages.insert(name, (pin.into_inner(), place));
            }
            lock.sets.insert(owner, set);
        }
        Ok(lock)
    }

    pub fn get(&self, recipe: &str) -> Option<&(Pin, Place)> {
        self.pins.get(recipe)
    }

    pub(crate) fn set(&self, owner: &str) -> Option<&PackageSet<Placed>> {
        self.sets.get(owner)
    }

    /// Records `pins`, keeping what the file says about other recipes.
    pub fn record(project: &Project, cache: &Cache, pins: BTreeMap<String, Pin>) -> Result<()> {
        Self::record_with_sets(project, cache, pins, BTreeMap::new())
    }

    pub(crate) fn record_with_sets(
        project: &Project,
        cache: &Cache,
        pins: BTreeMap<String, Pin>,
        new_sets: BTreeMap<String, PackageSet>,
    ) -> Result<()> {
        let _guard = files::lock(&cache.path("locks", "lock-files"), || ())?;
        let lock = Self::read(project)?;
        let old = BTreeMap::from_iter(lock.pins.into_iter().map(|(name, (pin, _))| (name, pin)));
        let old_sets = lock.sets.into_iter().map(|(owner, set)| (owner, set.without_places()));
        let old_sets = BTreeMap::from_iter(old_sets);
        let (mut sources, mut sets) = (old.clone(), old_sets.clone());
        sources.extend(pins);
        sets.extend(new_sets);
        if sources == old && sets == old_sets {
            return Ok(());
        }
        let text = toml::to_string(&Content { format: FORMAT, sources, sets })
            .cannot("write", &lock.path)?;
        files::replace(&lock.path, format!("{HEADER}{text}").as_bytes())
    }
}
