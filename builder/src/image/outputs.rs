//! The files in `out/NAME/`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::json;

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
const FORMAT: u32 = 1;

pub struct Artifacts {
    pub kernel: Vec<u8>,
    pub config: Vec<u8>,
    pub initcpio: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
pub struct Output {
    pub bytes: usize,
    pub sha256: String,
}

/// `build.json`: what a build made, and from what. It is as reproducible as the rest.
#[derive(Serialize, Deserialize)]
pub struct Record {
    pub format: u32,
    pub vehicle: String,
    pub hostname: String,
    pub board: String,
    /// Names the kernel, the archive and the command line together.
    pub build: String,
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
}

pub fn manifest_digest(vehicle: &Vehicle) -> String {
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

/// Replaces the outputs. None is touched until all the new ones are on disk.
pub fn write(
    folder: &Path,
    cache: &Cache,
    plan: &Plan<'_>,
    tree: &Tree,
    artifacts: Artifacts,
) -> Result<Record> {
    let mut all = vec![
        (KERNEL, artifacts.kernel),
        (INITCPIO, artifacts.initcpio),
        (CONFIG, artifacts.config),
    ];
    let record = describe(plan, tree, &all);
    let text = serde_json::to_string_pretty(&record).context("cannot describe the build")?;
    all.push((RECORD, (text + "\n").into_bytes()));

    let _guard =
        files::lock(&cache.path("locks", &digest::of_value(&folder.to_string_lossy())), || ())?;
    let prepared = all.iter().map(|(name, bytes)| Replacement::prepare(&folder.join(name), bytes));
    prepared
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .flatten()
        .try_for_each(Replacement::commit)?;
    Ok(record)
}

fn describe(plan: &Plan<'_>, tree: &Tree, all: &[(&str, Vec<u8>)]) -> Record {
    let vehicle = plan.vehicle;
    let output = |bytes: &[u8]| Output { bytes: bytes.len(), sha256: digest::of_bytes(bytes) };
    let outputs: BTreeMap<_, _> =
        all.iter().map(|(name, bytes)| (name.to_string(), output(bytes))).collect();
    let recipes = plan.steps.iter().map(|step| {
        let source = match step.source {
            Input::Archive(archive) => json!(archive.pin),
            Input::Folder(folder) => json!({ "origin": "folder", "sha256": digest::of_value(&folder.entries) }),
        };
        let patches = step.recipe.patches.iter();
        let description = json!({
            "source": source,
            "license": step.recipe.license,
            "patches": patches.map(|it| json!({ "name": it.name(), "sha256": digest::of_bytes(&it.bytes) })).collect::<Vec<_>>(),
            "tools": plan.host.versions_for(&vehicle.board, step.recipe).values().collect::<Vec<_>>(),
        });
        (step.recipe.name.clone(), description)
    });
    let programs = tree.entries.iter().filter_map(|(path, entry)| match &entry.body {
        Body::File(Data::Built { recipe, .. }) => Some((path.clone(), recipe.clone())),
        _ => None,
    });
    let identity = (&outputs[KERNEL].sha256, &outputs[INITCPIO].sha256, &vehicle.cmdline);
    Record {
        format: FORMAT,
        vehicle: vehicle.name.clone(),
        hostname: vehicle.hostname.clone(),
        board: vehicle.board.name.clone(),
        build: digest::of_value(&identity)[..16].to_owned(),
        cmdline: vehicle.cmdline.clone(),
        kernel: vehicle.kernel.name.clone(),
        manifest: manifest_digest(vehicle),
        recipes: recipes.collect(),
        programs: programs.collect(),
        outputs,
    }
}
