//! The build kinds `autotools`, `make`, `cmake` and `meson`: C and C++ for the board. The kind
//! `files` is such a build with nothing to compile.

mod generators;
mod toolchain;

use std::fs::File;
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

pub use toolchain::{compiler, sysroot};

use super::job::{Environment, Job, environment};
use super::store::{Outputs, Stored};
use super::workdir::Workdir;
use crate::manifest::build::CBuild;
use crate::manifest::compiling::System;
use crate::plan::COPYRIGHT;
use crate::plan::sources::Input;
use crate::support::{Context, Error, Result, files};
use toolchain::Toolchain;

/// One recipe's source, and what it is compiled with.
struct Compile<'a> {
    job: &'a Job<'a>,
    build: &'a CBuild,
    source: &'a Path,
    /// Where a library installs itself.
    stage: &'a Path,
    tools: Toolchain,
    environment: Environment,
}

pub fn build(job: &Job<'_>, build: &CBuild, libraries: &[Stored]) -> Result<Outputs> {
    let recipe = job.step.recipe;
    // Few makefiles notice a changed flag, so these always start from nothing.
    Workdir::fresh(job, |workdir| {
        if recipe.build.only_copies() {
            let mut outputs = job.collect(&workdir.source)?;
            if let Some(file) = recipe.copyright_file() {
                let text = files::read(&workdir.source.join(file));
                let text = text.map_err(|error| error.at(recipe.place_of("build")))?;
                outputs.insert(COPYRIGHT.to_owned(), text);
            }
            return Ok(outputs);
        }
        let (tools, stage) =
            (Toolchain::new(job, &build.cflags, libraries)?, job.folder.join("stage"));
        age_leftovers(job, &workdir.source)?;
        let mut all = environment([
            ("CFLAGS", "-Os"),
            ("CXXFLAGS", "-Os"),
            ("CC_FOR_BUILD", "gcc"),
            ("BUILD_CC", "gcc"),
            ("PKG_CONFIG", &tools.pkg_config),
            ("KERNEL_ARCH", &job.board.kernel_arch),
            ("HOST_TRIPLE", &job.board.toolchain.triple),
        ]);
        // Meson would take these for the host's own compilers.
        if recipe.compiling.system != System::Meson {
            all.extend(environment(tools.variables()));
        }
        let compile =
            Compile { job, build, source: &workdir.source, stage: &stage, tools, environment: all };
        let mut outputs = match recipe.compiling.system {
            System::CMake => job.collect(&compile.with_cmake()?),
            System::Meson => job.collect(&compile.with_meson()?),
            _ => compile.with_make().and_then(|()| job.collect(&workdir.source)),
        }?;
        if build.library {
            outputs.extend(installed(&stage).map_err(|error| error.at(recipe.place_of("build")))?);
        }
        Ok(outputs)
    })
}

impl Compile<'_> {
    fn run(&self, words: &[&str], more: &[String]) -> Result<()> {
        let words = Vec::from_iter(words.iter().copied().chain(more.iter().map(String::as_str)));
        self.job.run(self.source, &words, &self.environment)
    }

    fn with_make(&self) -> Result<()> {
        let mut make = vec![format!("DESTDIR={}", self.stage.display())];
        if self.job.step.recipe.compiling.system == System::Autoreconf {
            self.run(&["autoreconf", "--force", "--install"], &[])?;
        }
        match &self.build.configure {
            Some(_) if !self.source.join("configure").exists() => {
                let error =
                    self.job.step.recipe.place_of("build").error("the source has no `configure`");
                return Err(error.note("if it has a `configure.ac`, set `build.autoreconf = true`"));
            }
            Some(args) => {
                // Differing names keep configure from running its test programs on the host.
                let host = format!("--host={}", self.job.board.toolchain.triple);
                let host = if self.job.step.recipe.builds_against_debian() {
                    host.replace("musl", "gnu")
                } else {
                    host
                };
                let this = format!("--build={}-unknown-linux-gnu", std::env::consts::ARCH);
                self.run(&["sh", "./configure", &host, &this, "--prefix="], args)?;
            }
            // A plain makefile may name its own compiler, which only an argument overrides.
            None => make.extend(
                self.tools.variables().into_iter().map(|(name, value)| format!("{name}={value}")),
            ),
        }
        self.build.make.iter().try_for_each(|args| self.run(&["make"], &[&make[..], args].concat()))
    }
}

/// What a library has installed, with or without `usr` before its paths.
fn installed(stage: &Path) -> Result<Outputs> {
    if !stage.is_dir() {
        return Err(Error::new("this library installed nothing into $DESTDIR"));
    }
    let mut outputs = Outputs::new();
    for name in files::list(stage)?.iter().filter(|name| stage.join(name).is_file()) {
        let plain = name.strip_prefix("usr").unwrap_or(name);
        outputs.insert(plain.to_string_lossy().into_owned(), files::read(&stage.join(name))?);
    }
    Ok(outputs)
}

/// Has make redo what an earlier run left in a source folder. What it has no rule for is kept.
fn age_leftovers(job: &Job<'_>, tree: &Path) -> Result<()> {
    let Input::Folder(folder) = job.step.source else { return Ok(()) };
    for path in folder.entries.keys().map(|name| tree.join(name)).filter(|it| !it.is_symlink()) {
        if files::magic(&path).is_ok_and(|it| matches!(&it, b"\x7fELF" | b"!<ar")) {
            let age = |file: File| file.set_modified(UNIX_EPOCH + Duration::from_secs(1));
            File::open(&path).and_then(age).cannot("write", &path)?;
        }
    }
    Ok(())
}
