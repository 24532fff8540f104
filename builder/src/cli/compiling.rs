//! What `build` and `run` share: their options for compiling, and the work up to the steps' results.

use std::collections::BTreeMap;
use std::num::NonZero;
use std::path::PathBuf;

use super::Context;
use crate::image::key::Key;
use crate::image::root::Root;
use crate::manifest::gathered::Gathered;
use crate::manifest::recipe::Install;
use crate::manifest::{Recipe, Vehicle};
use crate::plan::Plan;
use crate::plan::cache::Cache;
use crate::plan::host::{Host, package_tools};
use crate::plan::lock::Lock;
use crate::plan::package_pins::PackageSet;
use crate::plan::sources::Sources;
use crate::run::fetch::Fetcher;
use crate::run::packages::{Policy, Supplier};
use crate::run::progress::Progress;
use crate::run::shared_cache::SharedCache;
use crate::run::store::Store;
use crate::run::{Results, Runner, Survey};
use crate::support::Result;

#[derive(clap::Args)]
pub(super) struct Compiling {
    /// Take a recipe's source from a local archive or folder
    #[arg(long = "source", value_name = "RECIPE=PATH", value_parser = recipe_and_path)]
    sources: Vec<(String, PathBuf)>,
    /// Fetch nothing: take sources from the cache, or from what `sources` has gathered
    #[arg(long)]
    offline: bool,
    /// Build only from the pinned sources, and leave the lock file alone
    #[arg(long)]
    locked: bool,
    /// Take the newest of Debian's packages, and pin those
    #[arg(long, conflicts_with_all = ["locked", "offline"])]
    upgrade: bool,
    /// How many compilers to run at once [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Take compiled results from this HTTP server, and give it new ones
    #[arg(long, value_name = "URL", env = "VEHICLE_BUILDER_SHARED_CACHE", hide_env_values = true)]
    shared_cache: Option<String>,
    /// Run gcc through this command, such as ccache or distcc
    #[arg(long, value_name = "COMMAND", env = "VEHICLE_BUILDER_LAUNCHER")]
    launcher: Option<String>,
}

fn recipe_and_path(text: &str) -> Result<(String, PathBuf), &'static str> {
    let (recipe, path) = text.split_once('=').ok_or("write it as RECIPE=PATH")?;
    Ok((recipe.to_owned(), path.into()))
}

/// What Debian's packages bring to a vehicle's steps.
pub(super) struct Pinned {
    sets: BTreeMap<String, PackageSet>,
    for_recipes: BTreeMap<String, BTreeMap<String, String>>,
}

/// Fetches a vehicle's packages, and lays out and checks its files.
pub(super) fn lay_out(
    context: &Context,
    vehicle: &Vehicle,
    key: &Key,
    policy: Policy,
) -> Result<(Root, Pinned)> {
    context.require(|| package_tools(vehicle), |findings| findings)?;
    let (cache, progress) = (Cache::open()?, Progress::default());
    let mut supplier = Supplier::new(&context.project, vehicle, (&cache, &progress), policy)?;
    let supply = supplier.supply()?;
    let for_recipes = supply.checksums_for_recipes();
    let root = Root::new((&context.project, vehicle), key, (supply.image, &mut supplier), &cache)?;
    Ok((root, Pinned { sets: supplier.sets, for_recipes }))
}

/// A plan whose steps have run.
pub(super) struct Compiled<'a> {
    pub plan: &'a Plan<'a>,
    pub results: &'a Results,
    pub runner: &'a Runner<'a>,
    /// How many of them were not in the store.
    pub count: usize,
}

impl Compiling {
    pub fn policy(&self) -> Policy {
        Policy { offline: self.offline, locked: self.locked, upgrade: self.upgrade }
    }

    pub fn shared_cache(&self) -> Result<Option<SharedCache>> {
        let url = self.shared_cache.as_deref().filter(|url| !url.is_empty() && !self.offline);
        url.map(SharedCache::new).transpose()
    }

    /// Runs all of a vehicle's steps, or `only` one recipe's and those that it needs.
    pub fn compile<T>(
        &self,
        context: &Context,
        (vehicle, pinned): (&Vehicle, Pinned),
        (shared_cache, only): (Option<&SharedCache>, Option<&str>),
        then: impl FnOnce(Compiled<'_>) -> Result<T>,
    ) -> Result<T> {
        let (project, cache) = (&context.project, &Cache::open()?);
        let host = context.require(|| Host::inspect(vehicle), |host| &host.findings)?;
        let (store, progress) =
            (Store::new(cache, &project.out_folder(&vehicle.name)), Progress::default());
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        let gathered = Gathered::find(&project.root)?;
        let runner = Runner {
            cache,
            store: &store,
            progress: &progress,
            jobs: self.jobs.map_or(cores, usize::from),
            offline: self.offline,
            gathered: gathered.as_ref(),
            shared_cache,
            launcher: self.launcher.as_deref().filter(|launcher| !launcher.is_empty()),
        };
        let mut sources = Sources::choose(project, vehicle, cache, &self.sources, self.locked)?;
        sources.build_against(pinned.for_recipes);
        let mut survey = Survey::default();
        Fetcher::new(&runner, self.locked).settle(vehicle, &host, &mut sources, |plan| {
            survey = Survey::of(plan, &runner, only.map(|recipe| plan.index_of(recipe)))?;
            Ok(survey.stale.clone())
        })?;
        let plan = Plan::new(vehicle, &host, &sources);
        if !self.locked {
            Lock::record_with_sets(project, cache, sources.pins(), pinned.sets)?;
        }
        let count = survey.stale.len();
        let results = runner.run(&plan, survey)?;
        then(Compiled { plan: &plan, results: &results, runner: &runner, count })
    }

    /// Compiles one recipe, and gives one of its programs, checked against the vehicle's image.
    pub fn one_program(
        &self,
        context: &Context,
        vehicle: &Vehicle,
        recipe: &Recipe,
        install: &Install,
    ) -> Result<Vec<u8>> {
        let (root, mut pinned) = lay_out(context, vehicle, &Key::placeholder(), self.policy())?;
        // The image's own pins are those of a vehicle that may lack this recipe.
        pinned.sets.retain(|owner, _| owner.starts_with(crate::run::packages::RECIPE_OWNER));
        self.compile(
            context,
            (vehicle, pinned),
            (self.shared_cache()?.as_ref(), Some(&recipe.name)),
            |done| {
                let program = done.results.of(done.plan, &recipe.name).read(&install.from)?;
                root.check_visitor(vehicle, install, &program).map(|()| program)
            },
        )
    }
}
