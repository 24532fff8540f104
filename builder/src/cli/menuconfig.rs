//! `menuconfig`

use std::io::{IsTerminal, stdin, stdout};
use std::path::Path;

use super::{Context, print};
use crate::manifest::Kind;
use crate::plan::Plan;
use crate::plan::cache::Cache;
use crate::plan::host::{Host, file_presence, presence};
use crate::plan::sources::Sources;
use crate::run::Runner;
use crate::run::fetch::Fetcher;
use crate::run::progress::Progress;
use crate::run::store::Store;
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
        let mut host = Host::inspect(&vehicle);
        let ncurses = file_presence(Path::new("/usr/include/ncurses.h"), "libncurses-dev");
        host.findings.extend([ncurses, presence("pkg-config", "pkgconf")]);
        host
    };
    let host = context.require(inspect, |host| &host.findings)?;

    let (cache, progress) = (Cache::open()?, Progress::default());
    let mut sources = Sources::choose(project, &vehicle, &cache, &[], false)?;
    let store = Store::new(&cache, &project.out_folder(name));
    let runner = Runner::plain(&cache, &store, &progress);
    let kernel = |plan: &Plan<'_>| Ok(vec![plan.kernel()]);
    Fetcher::new(&runner, false).settle(&vehicle, &host, &mut sources, kernel)?;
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
