//! `build`

use std::num::NonZero;
use std::path::PathBuf;
use std::time::Instant;

use super::KeyOptions;
use super::{Context, kilobytes, print};
use crate::image::key::Key;
use crate::image::outputs::{self, DISK, INITCPIO, KERNEL};
use crate::image::tree::Tree;
use crate::image::{Assembler, compressed};
use crate::manifest::gathered::Gathered;
use crate::manifest::{Vehicle, warnings};
use crate::plan::Plan;
use crate::plan::cache::Cache;
use crate::plan::host::Host;
use crate::plan::lock::Lock;
use crate::plan::sources::Sources;
use crate::run::fetch::Fetcher;
use crate::run::progress::Progress;
use crate::run::shared_cache::SharedCache;
use crate::run::store::Store;
use crate::run::{Runner, Survey};
use crate::support::{Context as _, Error, Result, files};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[arg(required_unless_present = "all", value_name = "NAME")]
    names: Vec<String>,
    /// Build every vehicle but the examples
    #[arg(long, conflicts_with = "names")]
    all: bool,
    /// Use this kernel recipe instead of the manifest's
    #[arg(long, value_name = "RECIPE")]
    kernel: Option<String>,
    /// Take a recipe's source from a local archive or folder
    #[arg(long = "source", value_name = "RECIPE=PATH", value_parser = recipe_and_path)]
    sources: Vec<(String, PathBuf)>,
    /// Fetch nothing: take sources from the cache, or from what `sources` has gathered
    #[arg(long)]
    offline: bool,
    /// Build only from the pinned sources, and leave the lock file alone
    #[arg(long)]
    locked: bool,
    /// Also write disk.img.xz, for Raspberry Pi Imager and Etcher
    #[arg(long)]
    compress: bool,
    /// How many compilers to run at once [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Take compiled results from this HTTP server, and give it new ones
    #[arg(long, value_name = "URL", env = "VEHICLE_BUILDER_SHARED_CACHE", hide_env_values = true)]
    shared_cache: Option<String>,
    /// Run gcc through this command, such as ccache or distcc
    #[arg(long, value_name = "COMMAND", env = "VEHICLE_BUILDER_LAUNCHER")]
    launcher: Option<String>,
    #[command(flatten)]
    keys: KeyOptions,
}

fn recipe_and_path(text: &str) -> Result<(String, PathBuf), &'static str> {
    let (recipe, path) = text.split_once('=').ok_or("write it as RECIPE=PATH")?;
    Ok((recipe.to_owned(), path.into()))
}

pub(super) fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    let names = if arguments.all { &context.project.fleet()? } else { &arguments.names };
    // A mistake in the last manifest should not wait for the first kernel.
    let keys = arguments.keys.existing_or_new()?;
    let mut vehicles = Vec::new();
    for name in names {
        let vehicle = Vehicle::load(&context.project, name, arguments.kernel.as_deref())?;
        warnings::all(&context.project, &vehicle).iter().for_each(Error::warn);
        warnings::inherited_settings(&context.project, &vehicle).iter().for_each(Error::warn);
        if arguments.compress && vehicle.disk.is_none() {
            eprintln!("warning: {name} has no `disk`, so there is nothing to compress");
        }
        vehicles.push((Tree::new(&vehicle, &keys[0])?, vehicle));
    }
    let url = arguments.shared_cache.as_deref().filter(|url| !url.is_empty() && !arguments.offline);
    let caches = (Cache::open()?, url.map(SharedCache::new).transpose()?);
    vehicles
        .iter()
        .try_for_each(|(tree, vehicle)| build(context, arguments, &caches, &keys, vehicle, tree))
}

fn build(
    context: &Context,
    arguments: &Arguments,
    (cache, shared_cache): &(Cache, Option<SharedCache>),
    keys: &[Key],
    vehicle: &Vehicle,
    tree: &Tree,
) -> Result<()> {
    let started = Instant::now();
    let project = &context.project;
    for recipe in vehicle.recipes() {
        if let Some(lacks) = &recipe.untested {
            eprintln!("warning: the recipe {} is untested. {lacks}", recipe.name);
        }
    }
    let host = context.require(|| Host::inspect(vehicle), |host| &host.findings)?;
    let compresses = arguments.compress && vehicle.disk.is_some();
    if compresses {
        context.require(compressed::host_tools, |findings| findings)?;
    }
    let folder = project.out_folder(&vehicle.name);
    let (store, progress) = (Store::new(cache, &folder), Progress::default());
    let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
    let gathered = Gathered::find(&project.root)?;
    let runner = Runner {
        cache,
        store: &store,
        progress: &progress,
        jobs: arguments.jobs.map_or(cores, usize::from),
        offline: arguments.offline,
        gathered: gathered.as_ref(),
        shared_cache: shared_cache.as_ref(),
        launcher: arguments.launcher.as_deref().filter(|it| !it.is_empty()),
    };

    let mut sources =
        Sources::choose(project, vehicle, cache, &arguments.sources, arguments.locked)?;
    let mut survey = Survey::default();
    Fetcher::new(&runner, arguments.locked).settle(vehicle, &host, &mut sources, |plan| {
        survey = Survey::new(plan, &runner)?;
        Ok(survey.stale.clone())
    })?;
    let plan = Plan::new(vehicle, &host, &sources);
    if !arguments.locked {
        Lock::record(project, cache, sources.pins())?;
    }

    let compiled = survey.stale.len();
    let results = runner.run(&plan, survey)?;
    plan.steps.iter().try_for_each(|step| store.remember(&step.recipe.name, &step.inputs))?;
    let assembler = Assembler { cache, store: &store, progress: &progress, keys };
    let (record, packed) = assembler.assemble(&plan, tree, &results, &folder)?;
    let compressed =
        compresses.then(|| compressed::write(&folder, cache, &progress)).transpose()?;

    print(&format!(
        "{}: {} in {:.2} s, build {}\n",
        vehicle.name,
        if compiled == 0 && !packed { "up to date" } else { "built" },
        started.elapsed().as_secs_f64(),
        record.build
    ));
    for name in [KERNEL, INITCPIO, &outputs::update_name(&vehicle.name), DISK] {
        let size = match (record.outputs.get(name), &vehicle.disk) {
            (Some(output), _) => kilobytes(output.bytes),
            (None, Some(disk)) if name == DISK => format!("{} MB", disk.size_mb),
            _ => continue,
        };
        print(&format!(
            "  {size:>10}  {}\n",
            files::below(&project.root, &folder).join(name).display()
        ));
    }
    if let Some(path) = compressed {
        let size = kilobytes(path.metadata().cannot("read", &path)?.len() as usize);
        print(&format!("  {size:>10}  {}\n", files::below(&project.root, &path).display()));
    }
    Ok(())
}
