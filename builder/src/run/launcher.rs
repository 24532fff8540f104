//! Compiles through ccache, distcc or the like.
//!
//! A script named `gcc` goes first in `PATH`. No command line changes, so neither does any object,
//! and make recompiles nothing when a launcher comes or goes.

use std::env;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use super::job::Environment;
use crate::plan::Plan;
use crate::plan::cache::Cache;
use crate::plan::host::find_program;
use crate::support::{Context, Error, Result, digest, files, shell_quote};

pub fn environment(launcher: &str, plan: &Plan<'_>, cache: &Cache) -> Result<Environment> {
    if launcher.split_whitespace().next().and_then(find_program).is_none() {
        return Err(Error::new(format!("the host has no launcher `{launcher}`")));
    }
    let path = env::var_os("PATH").unwrap_or_default();
    let gcc = format!("{}gcc", plan.vehicle.board.toolchain.prefix);
    let words: Vec<_> = launcher.split_whitespace().map(shell_quote).collect();
    // The launcher has to find the real compiler, and not this script again. It gets only compiles:
    // the kernel records the answers to its questions, and distcc gives gcc another name in them.
    let script = format!(
        "#!/bin/sh\nPATH={}\ncase \" $* \" in\n*' /dev/null '* | *' - '*) ;;\n\
         *' -c '*) exec {} {gcc} \"$@\" ;;\nesac\nexec {gcc} \"$@\"\n",
        shell_quote(&path.to_string_lossy()),
        words.join(" ")
    );
    let folder =
        cache.work_folder()?.join(format!("launcher-{}", &digest::of_value(&script)[..16]));
    let file = folder.join(gcc);
    files::replace(&file, script.as_bytes())?;
    fs::set_permissions(&file, Permissions::from_mode(0o755)).cannot("write", &file)?;

    let is_needed = |name: &str| {
        ["HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"].contains(&name)
            || name.starts_with("CCACHE_")
            || name.starts_with("DISTCC_")
    };
    let mut all: Environment =
        env::vars_os().filter(|(name, _)| is_needed(&name.to_string_lossy())).collect();
    let folders = [folder].into_iter().chain(env::split_paths(&path));
    all.push(("PATH".into(), env::join_paths(folders).context("cannot extend PATH")?));
    Ok(all)
}
