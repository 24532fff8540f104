//! `doctor`

use super::{Context, print};
use crate::boot;
use crate::plan::cache::Cache;
use crate::plan::host::{Findings, Host};
use crate::run::install;
use crate::support::{Context as _, Result};

/// A kernel's unpacked source and its objects, with some to spare.
const WORK_BYTES: u64 = 3_000_000_000;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The vehicles whose needs count [default: all]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
}

pub(super) fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    let names =
        if arguments.names.is_empty() { &context.project.fleet()? } else { &arguments.names };
    let vehicles = names.iter().map(|name| context.vehicle(name)).collect::<Result<Vec<_>>>()?;
    let inspect = || -> Findings {
        let needs =
            |vehicle| Host::inspect(vehicle).findings.into_iter().chain(boot::needs(vehicle));
        vehicles.iter().flat_map(needs).collect()
    };
    let findings = context.provide(inspect, |findings| findings)?;
    for (name, finding) in &findings {
        print(&match &finding.found {
            Some(found) => format!("ok       {name:18} {found}\n"),
            None => format!("MISSING  {name:18} Debian's {}\n", finding.packages),
        });
    }
    let cache = Cache::open()?;
    let space = rustix::fs::statvfs(cache.root()).cannot("measure", cache.root())?;
    let free = space.f_bavail * space.f_frsize;
    let state = if free < WORK_BYTES { "LOW" } else { "ok" };
    print(&format!(
        "{state:8} {:18} {}, {:.1} GB free\n",
        "cache",
        cache.root().display(),
        free as f64 / 1e9
    ));
    install::require(&findings)
}
