//! `sources`

mod mirror;
mod packages;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::{Context, print};
use crate::image::outputs::{CONFIG, RECORD, Record, SBOM};
use crate::loader;
use crate::manifest::gathered::{self, Gathered};
use crate::manifest::recipe::Source;
use crate::manifest::{Project, Recipe, Vehicle};
use crate::plan::Plan;
use crate::plan::cache::Cache;
use crate::plan::host::Host;
use crate::plan::lock::Lock;
use crate::plan::sources::{Input, Sources};
use crate::run::Runner;
use crate::run::apt::Apt;
use crate::run::fetch::Fetcher;
use crate::run::progress::Progress;
use crate::run::store::Store;
use crate::support::{Context as _, Error, Result, files, shell_quote, url};
use mirror::Mirror;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[arg(required = true, value_name = "NAME")]
    names: Vec<String>,
    /// A new or empty folder to gather them in [default: out/sources, which is replaced]
    #[arg(long, value_name = "FOLDER")]
    to: Option<PathBuf>,
    /// Use this kernel recipe instead of the manifest's
    #[arg(long, value_name = "RECIPE")]
    kernel: Option<String>,
}

pub(super) fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    let project = &context.project;
    let load = |name: &String| Vehicle::load(project, name, arguments.kernel.as_deref());
    let vehicles = arguments.names.iter().map(load).collect::<Result<Vec<_>>>()?;
    let to = destination(project, arguments.to.as_deref())?;
    // In the cache's guise, a half-made folder is never taken for a part of a recipe's source.
    let scratch = tempfile::tempdir_in(to.parent().unwrap_or(&to)).cannot("create", &to)?;
    files::write(&scratch.path().join("CACHEDIR.TAG"), "")?;
    let top = scratch.path().join("new");
    let gathered = Gathered { folder: top.join(gathered::FOLDER) };

    let (cache, mut mirror) = (Cache::open()?, Mirror::default());
    for vehicle in &vehicles {
        gather(context, &cache, vehicle, &gathered, &mut mirror)?;
    }
    let disks = vehicles
        .iter()
        .filter(|vehicle| !vehicle.has_card_format_2())
        .flat_map(|vehicle| &vehicle.disk);
    let loaders: BTreeSet<_> =
        disks.filter_map(|disk| loader::of(disk.loader).debian_source()).collect();
    for recipe in vehicles.iter().flat_map(Vehicle::recipes) {
        if let Source::Remote { url: Some((url, _)), .. } = &recipe.source
            && url::without_secrets(url) != *url
        {
            eprintln!(
                "warning: the recipe {} is among the sources, with any password or token in its URL",
                recipe.name
            );
        }
    }
    for package in loaders {
        let folder = gathered.folder.join(package);
        let fetch = |apt: Apt| apt.fetch_source_of_installed(package, &folder);
        if let Err(error) = Apt::open(&cache).and_then(fetch) {
            eprintln!(
                "warning: the source of disk.img's {package} is missing: {}",
                error.message()
            );
        }
    }
    // This counts a lock file that `gather` has just written among the inputs.
    Lock::read(project)?;
    project.inputs().iter().try_for_each(|path| mirror.add_tree(path))?;
    let inner = mirror.write(project, &top, &gathered)?;

    let kernel = arguments.kernel.iter().map(|name| format!(" --kernel {name}"));
    let build =
        format!("build {}{} --offline", arguments.names.join(" "), String::from_iter(kernel));
    let rebuild = |from: &Path| {
        let folder: PathBuf = from.join(&inner).components().collect();
        format!("vehicle-builder -C {} {build}", shell_quote(&folder.to_string_lossy()))
    };
    let readme = include_str!("readme.txt").replace("{version}", env!("CARGO_PKG_VERSION"));
    let readme = readme.replace("{rebuild}", &rebuild(Path::new(".")));
    files::write(&gathered.folder.join("README"), readme)?;
    files::remove(&to)?;
    fs::rename(&top, &to).cannot("create", &to)?;
    print(&format!(
        "{} has the sources, with your manifests and all the files and folders that they name. To rebuild:\n  {}\n",
        to.display(),
        rebuild(&to)
    ));
    Ok(())
}

fn destination(project: &Project, given: Option<&Path>) -> Result<PathBuf> {
    let to = given.map_or_else(|| project.root.join(gathered::USUAL_PLACE), Path::to_owned);
    let is_ours = given.is_none() && to.join(gathered::FOLDER).is_dir();
    if to.exists() && !is_ours && !fs::read_dir(&to).is_ok_and(|mut it| it.next().is_none()) {
        return Err(Error::new(format!("{} is not an empty folder", to.display()))
            .note("give --to a new one"));
    }
    let to = to.canonicalize().or_else(|_| std::path::absolute(&to)).cannot("find", &to)?;
    files::create_parent(&to).map(|()| to)
}

fn gather(
    context: &Context,
    cache: &Cache,
    vehicle: &Vehicle,
    to: &Gathered,
    mirror: &mut Mirror,
) -> Result<()> {
    let project = &context.project;
    let host = context.require(|| Host::inspect(vehicle), |host| &host.findings)?;
    let (outputs, earlier) = (project.out_folder(&vehicle.name), Gathered::find(&project.root)?);
    let (store, progress) = (Store::new(cache, &outputs), Progress::default());
    let runner = Runner { gathered: earlier.as_ref(), ..Runner::plain(cache, &store, &progress) };
    let mut sources = Sources::choose(project, vehicle, cache, &[], false)?;
    packages::gather((project, vehicle), cache, &mut sources, to)?;
    let all = |plan: &Plan<'_>| Ok((0..plan.steps.len()).collect());
    Fetcher::new(&runner, false).settle(vehicle, &host, &mut sources, all)?;
    Lock::record(project, cache, sources.pins())?;

    let plan = Plan::new(vehicle, &host, &sources);
    for step in &plan.steps {
        match (step.source, &step.recipe.source) {
            (Input::Folder(folder), Source::Folder { written, .. }) => {
                mirror.add_source(written, folder);
            }
            (Input::Archive(archive), Source::Remote { .. }) => {
                let sha256 = &archive.pin.sha256;
                if to.archive(sha256).is_none() {
                    let mut name = to.archive_stem(&step.recipe.name, sha256).into_os_string();
                    name.push(extension(&archive.path(cache))?);
                    files::copy(&archive.path(cache), name.as_ref())?;
                    gather_loader_source(cache, step.recipe, name.as_ref(), to);
                }
            }
            // A local archive is one of the project's files.
            _ => {}
        }
    }
    runner.gather_crates(&plan, to)?;

    let name = &vehicle.name;
    if !Record::read(&outputs).is_ok_and(|record| record.is_of(&plan)) {
        eprintln!("warning: out/{name} is not a build of these sources; run `build {name}` first");
        return Ok(());
    }
    let copy =
        |file| files::copy(&outputs.join(file), &to.folder.join("builds").join(name).join(file));
    [CONFIG, RECORD, SBOM].into_iter().try_for_each(copy)
}

/// A card has a loader's binary, and the GPL asks for the source package that it was made from.
fn gather_loader_source(cache: &Cache, recipe: &Recipe, archive: &Path, to: &Gathered) {
    let is_gpl = recipe.license.as_ref().is_some_and(|license| license.contains("GPL"));
    if recipe.card_files.is_empty() || !is_gpl || archive.extension() != Some("deb".as_ref()) {
        return;
    }
    let fetch = |apt: Apt| apt.fetch_source_of_file(archive, &to.folder.join("loaders"));
    if let Err(error) =
        Apt::open_with(cache, recipe.debian_component.as_slice(), None).and_then(fetch)
    {
        eprintln!(
            "warning: the source of disk.img's {} is missing: {}",
            recipe.name,
            error.message()
        );
    }
}

/// The cache names an archive by its checksum alone.
fn extension(archive: &Path) -> Result<&'static str> {
    Ok(match &files::magic(archive)? {
        [0x1f, 0x8b, _] => ".tar.gz",
        b"!<a" => ".deb",
        b"PK\x03" => ".zip",
        b"BZh" => ".tar.bz2",
        b"\xfd7z" => ".tar.xz",
        b"\x28\xb5\x2f" => ".tar.zst",
        _ => ".tar",
    })
}
