//! Has pip download wheels for the board. It takes no source package, so it runs no code of theirs.

use std::path::Path;

use super::{Item, Package};
use crate::manifest::requirements::normalised;
use crate::support::{Context, Error, Place, Result, tail, url};

/// The Python in an image.
pub struct Platform {
    /// Such as `3.11`.
    pub python: String,
    /// The minor version of glibc.
    glibc: u32,
    machine: &'static str,
}

impl Platform {
    pub fn of(packages: &[Package], machine: &'static str) -> Option<Self> {
        let programs = packages.iter().flat_map(|package| &package.unpacked.items);
        let python = programs
            .filter(|(_, item)| matches!(item, Item::File(_)))
            .find_map(|(path, _)| path.strip_prefix("/usr/bin/python3.")?.parse::<u32>().ok())?;
        let has_glibc = |package: &&Package| {
            package.unpacked.items.iter().any(|(path, _)| path.ends_with("/libc.so.6"))
        };
        let version = packages.iter().find(has_glibc).map(|package| package.pin.version.as_str());
        let glibc = version.and_then(|version| version.split(['.', '-']).nth(1)?.parse().ok());
        Some(Self { python: format!("3.{python}"), glibc: glibc.unwrap_or(0), machine })
    }

    /// The best first.
    fn tags(&self) -> Vec<String> {
        let by_glibc = (5..=self.glibc).rev().map(|minor| format!("manylinux_2_{minor}"));
        let older = ["manylinux2014", "linux"].map(str::to_owned);
        by_glibc.chain(older).map(|tag| format!("{tag}_{}", self.machine)).collect()
    }

    /// Each of `wanted` is a project's name, a word for pip and the place that asks for it.
    pub fn download(&self, wanted: &[(&str, String, &Place)], folder: &Path) -> Result<()> {
        let fixed = "download --quiet --disable-pip-version-check --no-input --no-deps --only-binary=:all: \
            --implementation=cp --dest=.";
        let mut words = Vec::from_iter(fixed.split(' ').map(str::to_owned));
        words.push(format!("--python-version={}", self.python));
        words.extend(self.tags().iter().map(|tag| format!("--platform={tag}")));
        words.extend(wanted.iter().map(|(_, word, _)| word.clone()));
        let command =
            duct::cmd("pip3", words).dir(folder).stdin_null().stderr_to_stdout().stdout_capture();
        let output = command.unchecked().run().context("cannot run pip3")?;
        if output.status.success() {
            return Ok(());
        }
        let said = String::from_utf8_lossy(&output.stdout);
        let named = said
            .split("No matching distribution found for ")
            .nth(1)
            .and_then(|rest| rest.split("==").next());
        let error = match wanted
            .iter()
            .find(|(name, ..)| Some(*name) == named.map(normalised).as_deref())
        {
            Some((_, word, place)) => place.error(format!(
                "pip finds no wheel of {word} for Python {} on {}",
                self.python, self.machine
            )),
            None => Error::new("pip cannot download the wheels").at(wanted[0].2),
        };
        Err(error.note(format!("pip says:\n{}", url::mask(&tail(&said, 4)))))
    }
}
