//! `menuconfig`

use std::io::{IsTerminal, stdin, stdout};
use std::path::Path;

use super::{Context, print};
use crate::manifest::Kind;
use crate::plan::Plan;
use crate::plan::cache::Cache;
use crate::plan::host::{Finding, Host, presence};
use crate::plan::sources::Sources;
use crate::run::fetch::Fetcher;
use crate::run::progress::Progress;
use crate::run::store::Store;
use crate::run::{Runner, install};
use crate::support::{Error, Result, files};

#[derive(clap::Args)]
pub(super) struct Arguments {
    name: String,
}

pub(super) fn run(context: &Context, Arguments { name }: &Arguments) -> Result<()> {
    let (project, vehicle) = (&context.project, context.vehicle(name)?);
    if !stdin().is_terminal() || !stdout().is_terminal() {
        return Err(Error::new("the menus need a terminal"));
    }
    let inspect = || {
        let (mut host, header) = (Host::inspect(&vehicle), "/usr/include/ncurses.h");
        let found = Path::new(header).exists().then(|| header.to_owned());
        let ncurses = ("ncurses".to_owned(), Finding { packages: "libncurses-dev".into(), found });
        host.findings.extend([ncurses, presence("pkg-config", "pkgconf")]);
        host
    };
    let host = context.provide(inspect, |host| &host.findings)?;
    install::require(&host.findings)?;

    let (cache, progress) = (Cache::open()?, Progress::default());
    let mut sources = Sources::choose(project, &vehicle, &cache, &[], false)?;
    let mut fetcher = Fetcher::new(&cache, &progress, false, false);
    if let Some((recipe, archive)) =
        fetcher.fetch_all(Plan::new(&vehicle, &host, &sources).steps.iter().take(1))?
    {
        sources.replace(&recipe, archive);
    }
    let runner = Runner {
        cache: &cache,
        store: &Store::new(&cache, &project.out_folder(name)),
        progress: &progress,
        jobs: 1,
        offline: false,
        shared_cache: None,
        launcher: None,
    };
    let changes = runner.menuconfig(&Plan::new(&vehicle, &host, &sources))?;
    if changes.is_empty() {
        print("nothing was changed\n");
        return Ok(());
    }

    // Later lines win, so earlier changes stay as they are, with their comments.
    let fragment = format!("{name}-menu");
    let path = Kind::Fragment.path(&project.root, &fragment);
    let old = match path.exists() {
        true => project.read_text(&path)?.content.trim_end().to_owned(),
        false => format!("# What was changed in the menus of {name}."),
    };
    files::replace(&path, format!("{old}\n{changes}").as_bytes())?;
    print(&format!("{changes}saved in {}\n", files::below(&project.root, &path).display()));
    let listed = &vehicle.manifest.to_json()["kernel"]["fragments"];
    if !listed.as_array().is_some_and(|all| all.contains(&fragment.clone().into())) {
        print(&format!(
            "to use it, add \"{fragment}\" to `fragments` under [kernel] in the manifest\n"
        ));
    }
    Ok(())
}
