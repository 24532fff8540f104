//! Runs the steps whose results are not in the store, side by side.

pub mod apt;
mod c;
mod cargo;
mod compiler;
mod deb;
mod download;
pub(crate) mod elf;
pub(crate) mod fdt;
pub mod fetch;
pub(crate) mod git;
pub mod groups;
mod http;
pub mod install;
mod job;
mod kconfig;
mod kernel;
mod launcher;
mod libgcc;
pub(crate) mod match_tables;
pub(crate) mod packages;
pub(crate) mod parallel;
mod patch;
pub(crate) mod piece;
pub mod progress;
pub mod shared_cache;
pub mod store;
pub(crate) mod unpack;
mod workdir;

use std::fs::File;
use std::sync::mpsc;
use std::thread;

use crate::manifest::build::{Build, CBuild};
use crate::manifest::gathered::Gathered;
use crate::plan::cache::Cache;
use crate::plan::{Plan, Step};
use crate::support::{Context, Error, Result, files};
use groups::Groups;
use job::Job;
use progress::Progress;
use shared_cache::SharedCache;
use store::{Store, Stored};

/// What the store already has of a plan.
#[derive(Default)]
pub struct Survey {
    stored: Vec<Option<Stored>>,
    /// The steps that have to run.
    pub stale: Vec<usize>,
}

impl Survey {
    pub fn new(plan: &Plan<'_>, runner: &Runner<'_>) -> Result<Self> {
        Self::of(plan, runner, None)
    }

    /// The same, or for `only` one step and those that it needs.
    pub(crate) fn of(plan: &Plan<'_>, runner: &Runner<'_>, only: Option<usize>) -> Result<Self> {
        let mut survey = Self { stored: vec![None; plan.steps.len()], stale: Vec::new() };
        for (index, step) in plan.steps.iter().enumerate().rev() {
            if matches!(step.recipe.build, Build::Compiler(_)) {
                continue;
            }
            // A library matters only while something has to be linked against it.
            let is_library = matches!(step.recipe.build, Build::C(CBuild { library: true, .. }));
            let is_needed =
                survey.stale.iter().any(|&user| plan.steps[user].needs.contains(&index));
            let is_wanted = only
                .map_or(!is_library || step.recipe.outputs().next().is_some(), |only| {
                    only == index
                });
            if is_wanted || is_needed {
                survey.stored[index] = runner.find(step)?;
                if survey.stored[index].is_none() {
                    survey.stale.insert(0, index);
                }
            }
        }
        Ok(survey)
    }
}

/// The result of each step of a plan, by the step's index.
pub struct Results(Vec<Option<Stored>>);

impl Results {
    pub fn of(&self, plan: &Plan<'_>, recipe: &str) -> &Stored {
        self.0[plan.index_of(recipe)].as_ref().expect("a step that the image needs has run")
    }
}

pub struct Runner<'a> {
    pub cache: &'a Cache,
    pub store: &'a Store<'a>,
    pub progress: &'a Progress,
    /// How many compilers may run at once.
    pub jobs: usize,
    pub offline: bool,
    pub gathered: Option<&'a Gathered>,
    pub shared_cache: Option<&'a SharedCache>,
    /// A command, such as `ccache`, that gcc is run through.
    pub launcher: Option<&'a str>,
}

/// What the steps of one run have in common.
struct Shared<'a> {
    runner: &'a Runner<'a>,
    plan: &'a Plan<'a>,
    groups: Groups,
    jobserver: jobserver::Client,
    /// What commands need, beyond their usual environment, to compile through a launcher.
    launcher: job::Environment,
}

impl<'a> Runner<'a> {
    /// One that compiles one thing at a time, and on this computer alone.
    pub fn plain(cache: &'a Cache, store: &'a Store<'a>, progress: &'a Progress) -> Self {
        let (gathered, shared_cache, launcher) = (None, None, None);
        Self { cache, store, progress, jobs: 1, offline: false, gathered, shared_cache, launcher }
    }
}

impl Runner<'_> {
    fn find(&self, step: &Step<'_>) -> Result<Option<Stored>> {
        if let Some(stored) = self.store.get(&step.key) {
            return Ok(Some(stored));
        }
        let outputs = self.shared_cache.and_then(|it| it.get(step, self.progress));
        outputs.map(|it| self.store.put(&step.recipe.name, &step.key, &step.inputs, it)).transpose()
    }

    fn share<'a>(&'a self, plan: &'a Plan<'a>) -> Result<Shared<'a>> {
        let launcher = self.launcher.map(|it| launcher::environment(it, plan, self.cache));
        Ok(Shared {
            runner: self,
            plan,
            groups: Groups::watch_signals()?,
            // Each make or cargo runs one job without asking for a token.
            jobserver: jobserver::Client::new(self.jobs - 1)
                .context("cannot start a job server")?,
            launcher: launcher.transpose()?.unwrap_or_default(),
        })
    }

    /// Lets the user change the kernel's configuration, and gives the lines of a fragment for that.
    pub fn menuconfig(&self, plan: &Plan<'_>) -> Result<String> {
        let (shared, step) = (self.share(plan)?, &plan.steps[plan.kernel()]);
        let Build::Kernel(build) = &step.recipe.build else {
            unreachable!("a vehicle's kernel is of that kind")
        };
        let (lock, folder) = shared.take_folder(step)?;
        let task = self.progress.start(&step.recipe.name, "its menus");
        kernel::menuconfig(&Job::new(&shared, step, &task, lock, &folder)?, build, &|| task.hide())
    }

    /// Copies the crates that a plan's cargo steps need into `to`.
    pub fn gather_crates(&self, plan: &Plan<'_>, to: &Gathered) -> Result<()> {
        let shared = self.share(plan)?;
        for step in plan.steps.iter().filter(|it| matches!(it.recipe.build, Build::Cargo(_))) {
            let (lock, folder) = shared.take_folder(step)?;
            let task = self.progress.quiet_task(&step.recipe.name);
            cargo::gather(&Job::new(&shared, step, &task, lock, &folder)?, |name| to.crates(name))?;
        }
        Ok(())
    }

    pub fn run(&self, plan: &Plan<'_>, survey: Survey) -> Result<Results> {
        let Survey { mut stored, stale: mut waiting } = survey;
        if waiting.is_empty() {
            return Ok(Results(stored));
        }
        let shared = self.share(plan)?;
        let overall = self.progress.steps(waiting.len());
        let (report, reports) = mpsc::channel();
        let (mut running, mut failure) = (0, None);
        thread::scope(|scope| {
            loop {
                let is_ready = |index: &mut usize| {
                    failure.is_none()
                        && plan.steps[*index].needs.iter().all(|&n| stored[n].is_some())
                };
                for index in waiting.extract_if(.., is_ready) {
                    let (step, shared, report) = (&plan.steps[index], &shared, report.clone());
                    let libraries: Vec<_> =
                        step.needs.iter().flat_map(|&n| stored[n].clone()).collect();
                    running += 1;
                    scope.spawn(move || {
                        let work =
                            std::panic::AssertUnwindSafe(|| shared.run_step(step, &libraries));
                        let result = std::panic::catch_unwind(work);
                        report.send((
                            index,
                            result.unwrap_or_else(|_| Err(Error::new("a step crashed"))),
                        ))
                    });
                }
                let Some((index, result)) = (running > 0).then(|| reports.recv().ok()).flatten()
                else {
                    break;
                };
                running -= 1;
                overall.inc(1);
                match result {
                    Ok(result) => stored[index] = Some(result),
                    Err(error) => {
                        failure.get_or_insert(error);
                        shared.groups.cancel();
                    }
                }
            }
        });
        overall.finish_and_clear();
        failure.map_or(Ok(Results(stored)), Err)
    }
}

impl Shared<'_> {
    /// Waits for the step's work folder, and gives its lock and its name.
    fn take_folder(&self, step: &Step<'_>) -> Result<(File, String)> {
        let (Runner { cache, progress, .. }, name) = (self.runner, &step.recipe.name);
        let folder = format!("{name}-{}", &step.workdir_key[..16]);
        let lock = files::lock_or_give_up(
            &cache.path("locks", &folder),
            || progress.say(&format!("{name}: waiting for another build")),
            || self.groups.is_cancelled(),
        )?;
        Ok((lock, folder))
    }

    fn run_step(&self, step: &Step<'_>, libraries: &[Stored]) -> Result<Stored> {
        let (Runner { store, progress, shared_cache, .. }, name) = (self.runner, &step.recipe.name);
        let (lock, folder) = self.take_folder(step)?;
        if let Some(stored) = store.get(&step.key) {
            progress.say(&format!("{name}: built by another build"));
            return Ok(stored);
        }
        let task = progress.start(name, &store.reason(name, &step.key, &step.inputs));
        let job = Job::new(self, step, &task, lock, &folder)?;
        let outputs = match &step.recipe.build {
            Build::Kernel(build) => kernel::build(&job, build),
            Build::Compiler(_) => unreachable!("a compiler is never stale"),
            Build::C(build) if step.recipe.is_module() => kernel::build_external(&job, build),
            Build::C(build) => c::build(&job, build, libraries),
            Build::Cargo(build) => cargo::build(&job, build, libraries),
        }?;
        let stored = store.put(name, &step.key, &step.inputs, outputs)?;
        task.finish();
        shared_cache.map_or(Ok(()), |it| it.put(step, &stored, progress))?;
        Ok(stored)
    }
}
