//! The files in `out/NAME/`.

use std::collections::BTreeMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::thread;

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::device_trees;
use super::disk::Planned;
use super::packages::listing;
use super::tree::{Body, Data, Tree};
use crate::manifest::Vehicle;
use crate::plan::Plan;
use crate::plan::cache::Cache;
use crate::plan::sources::Input;
use crate::support::files::{self, Replacement};
use crate::support::{Context, Error, Result, digest};

pub const KERNEL: &str = "bzImage";
pub const INITCPIO: &str = "initcpio.gz";
pub const CONFIG: &str = "kernel.config";
pub const RECORD: &str = "build.json";
pub const SIMULATION: &str = "simulation.cpio.gz";
pub const SBOM: &str = "sbom.cdx.json";
pub const DISK: &str = "disk.img";
pub const COMPRESSED_DISK: &str = "disk.img.xz";
const FORMAT: u32 = 1;

pub fn update_name(vehicle: &str) -> String {
    format!("{vehicle}.update")
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Output {
    pub bytes: usize,
    pub sha256: String,
}

/// `build.json`: what a build made, and from what. It is as reproducible as the rest.
#[derive(Clone, Serialize, Deserialize)]
pub struct Record {
    pub format: u32,
    pub vehicle: String,
    pub hostname: String,
    pub board: String,
    /// Names the kernel, the archive and the command line together.
    pub build: String,
    pub version: u32,
    /// The public key that the image trusts, if it takes updates.
    pub key: Option<String>,
    pub cmdline: String,
    pub kernel: String,
    /// The digest of the merged manifests, less their checks.
    pub manifest: String,
    pub outputs: BTreeMap<String, Output>,
    pub recipes: BTreeMap<String, serde_json::Value>,
    /// The recipe that made each program.
    pub programs: BTreeMap<String, String>,
}

impl Record {
    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(RECORD);
        serde_json::from_slice(&files::read(&path)?).cannot("read", &path)
    }

    /// Whether this build was made from the manifests, sources and patches of `plan`.
    pub fn is_of(&self, plan: &Plan<'_>) -> bool {
        self.manifest == manifest_digest(plan.vehicle) && self.recipes == describe_recipes(plan)
    }

    pub fn warn_if_stale(&self, vehicle: &Vehicle) {
        if self.manifest != manifest_digest(vehicle) {
            eprintln!(
                "warning: the manifest has changed since `vehicle-builder build {}`",
                vehicle.name
            );
        }
    }
}

fn manifest_digest(vehicle: &Vehicle) -> String {
    let mut manifest = vehicle.manifest.clone();
    manifest.take("checks");
    digest::of_value(&(manifest.to_json(), vehicle.board.manifest.to_json()))
}

/// The path of an output, which must have been built.
pub fn require(folder: &Path, name: &str) -> Result<PathBuf> {
    let path = folder.join(name);
    if path.exists() {
        return Ok(path);
    }
    let vehicle = folder.file_name().unwrap_or_default().display();
    Err(Error::new(format!("{} has not been built", path.display()))
        .note(format!("run `vehicle-builder build {vehicle}`")))
}

/// The files that a build leaves, but for its record.
pub struct Products<'a> {
    pub files: Vec<(String, Vec<u8>)>,
    pub disk: Option<Planned<'a>>,
    pub build: String,
    pub key: Option<String>,
}

/// Tells whether a file is still the one that was written, without reading it.
type Stamp = (String, u64, u64, i64, i64);

pub(super) fn stamp(path: &Path, key: &str) -> Option<Stamp> {
    let metadata = path.metadata().ok()?;
    Some((key.to_owned(), metadata.ino(), metadata.size(), metadata.ctime(), metadata.ctime_nsec()))
}

fn stamps_of(folder: &Path, record: &Record, key: &str) -> Vec<Option<Stamp>> {
    let names = record.outputs.keys().map(String::as_str).chain([RECORD, DISK]);
    names.map(|name| stamp(&folder.join(name), key)).collect()
}

fn stamps_path(folder: &Path, cache: &Cache) -> PathBuf {
    cache.path("stamps", &digest::of_value(&(folder.to_string_lossy(), "all")))
}

/// Notes that the outputs, as they are now, are those of a build whose inputs come to `key`.
pub(super) fn note_current(folder: &Path, cache: &Cache, record: &Record, key: &str) -> Result<()> {
    files::write_record(&stamps_path(folder, cache), &stamps_of(folder, record, key))
}

/// The record of the outputs, if they were noted with this key and are untouched.
pub(super) fn current(folder: &Path, cache: &Cache, key: &str) -> Option<Record> {
    let record = Record::read(folder).ok()?;
    (files::read_record(&stamps_path(folder, cache)) == Some(stamps_of(folder, &record, key)))
        .then_some(record)
}

/// All that the record takes from the manifests and the sources.
pub(super) fn digest_of_plan(plan: &Plan<'_>) -> String {
    let keys = Vec::from_iter(plan.steps.iter().map(|step| &step.key));
    digest::of_value(&(
        &plan.vehicle.name,
        manifest_digest(plan.vehicle),
        describe_recipes(plan),
        keys,
    ))
}

/// Replaces the outputs. None is touched until all the new ones are on disk.
pub fn write(
    folder: &Path,
    cache: &Cache,
    plan: &Plan<'_>,
    tree: &Tree,
    products: &Products<'_>,
) -> Result<Record> {
    let id = digest::of_value(&folder.to_string_lossy());
    let _guard = files::lock(&cache.path("locks", &id), || ())?;
    let (disk_path, stamp_path) = (folder.join(DISK), cache.path("stamps", &id));
    let stale_disk = products.disk.as_ref().filter(|disk| {
        stamp(&disk_path, &disk.key).is_none_or(|now| files::read_record(&stamp_path) != Some(now))
    });
    let keeps_disk = products.disk.is_some() && stale_disk.is_none();
    let (record, prepared) = thread::scope(|scope| {
        // Each of these waits for the host's disk for much of its time.
        let disk = stale_disk.map(|disk| scope.spawn(|| disk.prepare(&disk_path).map(Some)));
        let prepare = |name: &String, bytes| Replacement::prepare(&folder.join(name), bytes);
        let files =
            products.files.iter().map(|(name, bytes)| scope.spawn(move || prepare(name, bytes)));
        let threads = Vec::from_iter(files.chain(disk));
        let record = describe(plan, tree, products);
        let prepared = threads.into_iter().filter_map(|thread| {
            thread.join().unwrap_or_else(|cause| std::panic::resume_unwind(cause)).transpose()
        });
        (record, prepared.collect::<Result<Vec<_>>>())
    });
    let text = serde_json::to_string_pretty(&record).context("cannot describe the build")? + "\n";
    let mut prepared = prepared?;
    prepared.extend(Replacement::prepare(&folder.join(RECORD), text.as_bytes())?);
    if !keeps_disk {
        files::remove(&folder.join(COMPRESSED_DISK))?;
    }
    prepared.into_iter().try_for_each(Replacement::commit)?;

    // What an earlier build made and this one does not must not pass for current.
    for name in [&update_name(&plan.vehicle.name), SIMULATION, listing::FILE_NAME] {
        if !record.outputs.contains_key(name) {
            files::remove(&folder.join(name))?;
        }
    }
    for file in std::fs::read_dir(folder.join(device_trees::FOLDER)).into_iter().flatten().flatten()
    {
        if !record.outputs.contains_key(&*files::below(folder, &file.path()).to_string_lossy()) {
            files::remove(&file.path())?;
        }
    }
    match &products.disk {
        Some(disk) => files::write_record(&stamp_path, &stamp(&disk_path, &disk.key))?,
        None => files::remove(&disk_path)?,
    }
    Ok(record)
}

fn describe(plan: &Plan<'_>, tree: &Tree, products: &Products<'_>) -> Record {
    let vehicle = plan.vehicle;
    let output = |bytes: &[u8]| Output { bytes: bytes.len(), sha256: digest::of_bytes(bytes) };
    let outputs =
        products.files.iter().map(|(name, bytes)| (name.clone(), output(bytes))).collect();
    let programs = tree.entries.iter().filter_map(|(path, entry)| match &entry.body {
        Body::File(Data::Built { recipe, .. }) => Some((path.clone(), recipe.clone())),
        // A part of a joined program is a link to that.
        Body::Link(target) => match &tree.entries.get(target)?.body {
            Body::File(Data::Built { recipe, .. }) => {
                let installs = &vehicle.recipes().find(|own| own.name == *recipe)?.install;
                installs
                    .iter()
                    .any(|file| file.path == *path)
                    .then(|| (path.clone(), recipe.clone()))
            }
            _ => None,
        },
        _ => None,
    });

    Record {
        format: FORMAT,
        vehicle: vehicle.name.clone(),
        hostname: vehicle.hostname.clone(),
        board: vehicle.board.name.clone(),
        build: products.build.clone(),
        version: vehicle.version,
        key: products.key.clone(),
        cmdline: vehicle.cmdline.clone(),
        kernel: vehicle.kernel.name.clone(),
        manifest: manifest_digest(vehicle),
        recipes: describe_recipes(plan),
        programs: programs.collect(),
        outputs,
    }
}

fn describe_recipes(plan: &Plan<'_>) -> BTreeMap<String, serde_json::Value> {
    let recipes = plan.steps.iter().map(|step| {
        let source = match step.source {
            Input::Archive(archive) => json!(archive.pin),
            Input::Folder(folder) => json!({ "origin": "folder", "sha256": digest::of_value(&folder.entries) }),
        };
        let patches = step.recipe.patches.iter();
        let description = json!({
            "source": source,
            "license": step.recipe.license,
            "overlay": step.recipe.overlay.iter().map(|(name, it)| (name.clone(), json!(it.sha256))).collect::<serde_json::Map<_, _>>(),
            "patches": patches.map(|it| json!({ "name": it.name(), "sha256": digest::of_bytes(&it.bytes) })).collect::<Vec<_>>(),
            "tools": plan.host.versions_for(&plan.vehicle.board, step.recipe).values().collect::<Vec<_>>(),
        });
        (step.recipe.name.clone(), description)
    });
    recipes.collect()
}
