//! Installs the Debian packages that the host lacks. Nothing else needs root.

use std::collections::BTreeSet;

use super::apt::Apt;
use crate::plan::host::{Findings, find_program};
use crate::support::{Context, Error, Result};

const UNPACK: &str = include_str!("../../../scripts/unpack-package");

/// The packages that supply what is missing.
fn lacking(findings: &Findings) -> Vec<&str> {
    let missing = findings.values().filter(|finding| finding.found.is_none());
    let packages: BTreeSet<_> = missing.flat_map(|finding| finding.packages.split(' ')).collect();
    packages.into_iter().collect()
}

/// Fails, with the command that mends it, if anything is missing.
pub fn require(findings: &Findings) -> Result<()> {
    let missing = findings.iter().filter(|(_, finding)| finding.found.is_none());
    let names: Vec<_> = missing.map(|(name, _)| name.as_str()).collect();
    if names.is_empty() {
        return Ok(());
    }
    let packages = lacking(findings).join(" ");
    Err(Error::new(format!("the host lacks {}", names.join(", ")))
        .note(format!("on Debian: sudo apt-get install --no-install-recommends {packages}")))
}

/// Installs what is missing, saying so first. Gives whether there was anything to install.
pub fn install(findings: &Findings) -> Result<bool> {
    let packages = lacking(findings);
    let is_root = rustix::process::geteuid().is_root();
    if packages.is_empty() || !Apt::is_present() || !(is_root || find_program("sudo").is_some()) {
        return Ok(false);
    }
    let how = if is_root { "apt-get" } else { "sudo apt-get" };
    eprintln!("The host lacks some packages. Installing with {how}: {}", packages.join(" "));
    let as_root = |args: &[&str]| {
        let words = [&["sudo", "env", "DEBIAN_FRONTEND=noninteractive"], args].concat();
        let words = &words[usize::from(is_root)..];
        duct::cmd(words[0], &words[1..]).stdout_to_stderr()
    };
    // One source that is out of reach need not stop the installation.
    // A second update at the same time would fail, and leave its command with no lists.
    as_root(&["flock", "/var/lib/apt", "apt-get", "-q", "update"])
        .unchecked()
        .run()
        .context("cannot run apt-get")?;
    let any_clashes = would_remove(&packages);
    let (clashing, plain): (Vec<_>, Vec<_>) =
        packages.into_iter().partition(|package| any_clashes && would_remove(&[package]));
    let install = ["apt-get", "-q", "-o", "DPkg::Lock::Timeout=300", "install", "--yes"];
    as_root(&[&install[..], &["--no-remove", "--no-install-recommends"], &plain].concat())
        .run()
        .context("cannot install the packages")?;
    for package in clashing {
        eprintln!("apt would remove another package for {package}, so it goes under /usr/local.");
        let unpacked = as_root(&["sh", "-c", UNPACK, "unpack-package", package]).unchecked().run();
        if !unpacked.context("cannot run sh")?.status.success() {
            return Err(Error::new(format!("cannot unpack {package} under /usr/local")));
        }
    }
    Ok(true)
}

fn would_remove(packages: &[&str]) -> bool {
    let args = [&["--simulate", "install", "--no-install-recommends"], packages].concat();
    let plan = duct::cmd("apt-get", args).stderr_null().read();
    plan.is_ok_and(|plan| plan.lines().any(|line| line.starts_with("Remv ")))
}
