//! The build kind `cargo`: static Rust programs for the board, with `std` on its C library or bare.

mod moved;
mod workspace;

use std::collections::BTreeSet;
use std::env;
use std::fs;
use std::path::PathBuf;

use super::c;
use super::job::{Environment, Job, environment};
use super::store::{Outputs, Stored};
use super::workdir::Workdir;
use crate::manifest::build::CargoBuild;
use crate::plan::CRATES;
use crate::plan::host::{DEBIAN_RUST_LIBRARY, Rust};
use crate::plan::sources::Input;
use crate::support::{Context, Error, Result, digest, files};

const RUSTFLAGS: [&str; 3] =
    ["-Crelocation-model=static", "-Ctarget-feature=+crt-static", "-Clink-self-contained=no"];
/// No C library and no start-up files: the programs bring their own.
const BARE_RUSTFLAGS: [&str; 3] = [
    "-Clink-arg=-nostdlib",
    "-Clink-arg=-nostartfiles",
    "-Clink-arg=-Wl,--build-id=none,-z,noseparate-code",
];
/// Has the libc crate, and so `std`, use the 64-bit time of musl 1.2.
const WIDE_TIME: &str = "RUST_LIBC_UNSTABLE_MUSL_V1_2_3";
/// futex.c says why.
const WRAP_SYSCALL: &str = "-Clink-arg=-Wl,--wrap=syscall";
/// In a folder of gathered crates, the settings that have cargo use it.
const REPLACEMENTS: &str = "sources.toml";
/// There, a mark that the standard library's crates are among them.
const WITH_LIBRARY: &str = ".with-library";

/// cargo, in a step's tree.
struct Cargo<'a> {
    job: &'a Job<'a>,
    workdir: &'a Workdir<'a>,
    rust: &'a Rust,
    environment: Environment,
    options: Vec<String>,
    /// The gathered crates that stand in for the registry.
    gathered: Option<PathBuf>,
    /// Fails if cargo has had to choose a crate's version itself.
    check_pins: &'a dyn Fn() -> Result<()>,
}

fn with_cargo<T>(job: &Job<'_>, work: impl FnOnce(Cargo<'_>) -> Result<T>) -> Result<T> {
    let rust = job.shared.plan.host.rust.as_ref();
    let rust = rust.ok_or_else(|| Error::new("the host has no Rust compiler for this board"))?;
    Workdir::reused(job, |workdir| {
        let mut all = network_environment();
        all.extend(environment([
            ("RUSTC", rust.rustc.clone()),
            ("CARGO_HOME", cargo_home()),
            ("CARGO_TARGET_DIR", workdir.objects.clone()),
            ("CARGO_INCREMENTAL", "0".into()),
            ("RUSTC_BOOTSTRAP", if rust.builds_core { "1" } else { "0" }.into()),
        ]));
        let runner = job.shared.runner;
        let gathered = runner.gathered.filter(|_| runner.offline);
        let gathered = gathered.map(|it| it.crates(&crates_name(job))).filter(|it| it.is_dir());
        let mut options = Vec::from_iter(runner.offline.then(|| "--offline".to_owned()));
        if let Some(folder) = &gathered {
            let quoted = toml::Value::from(folder.display().to_string());
            let place = format!("source.vendored-sources.directory={quoted}");
            let file = folder.join(REPLACEMENTS).display().to_string();
            options.extend(["--config".to_owned(), file, "--config".to_owned(), place]);
        }
        moved::followed(&workdir.source, job.step.recipe.overlay.keys(), || {
            workspace::narrowed(&workdir.source, |check_pins| {
                work(Cargo { job, workdir, rust, environment: all, options, gathered, check_pins })
            })
        })
        .map_err(|error| error.at(job.step.recipe.place_of("build")))
    })
}

/// Names the gathered crates of a step, so that those of another Cargo.lock are passed over.
fn crates_name(job: &Job<'_>) -> String {
    let pins = match job.step.source {
        Input::Folder(folder) => digest::of_value(&folder.entries.get("Cargo.lock")),
        Input::Archive(archive) => archive.pin.sha256.clone(),
    };
    format!("{}-{}", job.step.recipe.name, &pins[..16])
}

impl Cargo<'_> {
    fn run(&self, args: &[&str]) -> Result<String> {
        let program = self.rust.cargo.to_string_lossy();
        let mut words = [&[&*program], args].concat();
        words.extend(self.options.iter().map(String::as_str));
        self.job.output_of(&self.workdir.source, &words, &self.environment)
    }

    /// Has the programs, and any C in their crates, compiled against `libraries`.
    fn use_libc(&mut self, build: &CargoBuild, libraries: &[Stored]) -> Result<String> {
        let (job, tools) = (self.job, &self.job.board.toolchain);
        let compiler = c::compiler(job, &[], libraries)?.display().to_string();
        let archiver = format!("{}gcc-ar", tools.prefix);
        let folder = c::sysroot(job).join("lib");
        let mut stubs = include_str!("unwind.c").to_owned();
        if job.board.cpu.architecture().widens_time() {
            stubs += include_str!("futex.c");
            self.environment.extend(environment([(WIDE_TIME, "1")]));
        }
        files::write(&folder.join("unwind.c"), stubs)?;
        job.run(&folder, &[&compiler, "-c", "unwind.c"], &Vec::new())?;
        job.run(&folder, &[&archiver, "rcs", "libunwind.a", "unwind.o"], &Vec::new())?;
        self.environment.extend(environment([("TARGET_CC", &compiler), ("TARGET_AR", &archiver)]));
        let abort = format!("profile.'{}'.panic='abort'", build.profile);
        self.options.extend(["--config".to_owned(), abort]);
        Ok(compiler)
    }
}

pub fn build(job: &Job<'_>, build: &CargoBuild, libraries: &[Stored]) -> Result<Outputs> {
    let tools = &job.board.toolchain;
    with_cargo(job, |mut cargo| {
        let mut flags = RUSTFLAGS.map(str::to_owned).to_vec();
        let (linker, library) = if build.std {
            flags.extend(job.board.cpu.architecture().widens_time().then(|| WRAP_SYSCALL.into()));
            (cargo.use_libc(build, libraries)?, "-Zbuild-std=std,panic_abort")
        } else {
            flags.extend(BARE_RUSTFLAGS.map(str::to_owned));
            (format!("{}gcc", tools.prefix), "-Zbuild-std=core,alloc")
        };
        let library = [library, "-Zbuild-std-features=optimize_for_size"];
        let library = if cargo.rust.builds_core { &library[..] } else { &[] };
        cargo.options.extend(["--target".to_owned(), tools.rust_target.clone()]);
        cargo.run(&[&["fetch"], library].concat()).map_err(explain_missing_manifest)?;
        (cargo.check_pins)()?;

        flags.extend([format!("-Ctarget-cpu={}", tools.rust_cpu), format!("-Clinker={linker}")]);
        flags.extend(remappings(&cargo).into_iter().chain(build.rustflags.iter().cloned()));
        cargo.environment.extend(environment([("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"))]));
        let packages: Vec<_> = build.crates.iter().flat_map(|name| ["--package", name]).collect();
        let tree = "tree -q --edges normal,no-proc-macro --prefix none --format {p}|{l}";
        let crates =
            list_crates(&cargo.run(&[tree.split(' ').collect(), packages.clone()].concat())?);

        let products = products(cargo.workdir, job, build);
        // cargo would leave a program in place that the sources no longer make.
        for install in &job.step.recipe.install {
            files::remove(&products.join(&install.from))?;
        }
        cargo.run(&[&["build", "--profile", &build.profile], &packages[..], library].concat())?;
        let mut outputs = job.collect(&products)?;
        outputs.insert(CRATES.to_owned(), crates.into());
        Ok(outputs)
    })
}

fn explain_missing_manifest(error: Error) -> Error {
    let said = error.to_string();
    if said.contains("failed to read `") && said.contains("Cargo.toml`") {
        return error
            .note("cargo sees only the recipe's source, so a path dependency must lie in it");
    }
    error
}

/// Copies the crates that the step needs into the folder that `folder` gives for their name.
pub fn gather(job: &Job<'_>, folder: impl FnOnce(&str) -> PathBuf) -> Result<()> {
    let folder = folder(&crates_name(job));
    let builds_core = job.shared.plan.host.rust.as_ref().is_some_and(|rust| rust.builds_core);
    // Another vehicle may have needed the same crates.
    if folder.is_dir() && (!builds_core || folder.join(WITH_LIBRARY).exists()) {
        return Ok(());
    }
    with_cargo(job, |cargo| {
        let (to, library) = (folder.to_string_lossy(), format!("{DEBIAN_RUST_LIBRARY}/Cargo.toml"));
        let mut args = vec!["vendor", "--versioned-dirs", "--respect-source-config", &to];
        // The standard library has crates of its own, and cargo looks for them in the same place.
        args.extend(builds_core.then_some(["--sync", &library]).into_iter().flatten());
        let said = cargo.run(&args)?;
        let Some(start) = said.find("[source.") else { return Ok(()) };
        let mut settings: toml::Table =
            said[start..].parse().cannot("gather crates into", &folder)?;
        settings["source"].as_table_mut().map(|sources| sources.remove("vendored-sources"));
        if builds_core {
            files::write(&folder.join(WITH_LIBRARY), "")?;
        }
        files::write(&folder.join(REPLACEMENTS), settings.to_string())
    })
}

/// The crates from a registry in what `cargo tree` printed. The source's own have their paths.
fn list_crates(tree: &str) -> String {
    let lines = tree.lines().map(|line| line.trim_end_matches(" (*)"));
    let foreign =
        lines.filter(|line| line.split_once('|').is_some_and(|(name, _)| !name.contains(" (/")));
    foreign.map(|line| format!("{line}\n")).collect::<BTreeSet<_>>().into_iter().collect()
}

fn products(workdir: &Workdir<'_>, job: &Job<'_>, build: &CargoBuild) -> PathBuf {
    let profile = if build.profile == "dev" { "debug" } else { &build.profile };
    workdir.objects.join(&job.board.toolchain.rust_target).join(profile)
}

fn cargo_home() -> PathBuf {
    let home = env::var_os("CARGO_HOME").and_then(|path| std::path::absolute(path).ok());
    home.unwrap_or_else(|| env::home_dir().unwrap_or_default().join(".cargo"))
}

/// The user's settings that cargo needs to reach its registry.
fn network_environment() -> Environment {
    let prefixes = ["CARGO_HTTP_", "CARGO_NET_", "CARGO_REGISTR", "SSL_CERT_"];
    let is_needed = |name: &str| {
        name.to_lowercase().ends_with("_proxy") || prefixes.iter().any(|it| name.starts_with(it))
    };
    env::vars_os().filter(|(name, _)| is_needed(&name.to_string_lossy())).collect()
}

/// Panic messages name source files, and must not name the host's folders.
fn remappings(cargo: &Cargo<'_>) -> Vec<String> {
    let registries =
        fs::read_dir(cargo_home().join("registry/src")).into_iter().flatten().flatten();
    let mut folders: Vec<_> = registries.map(|registry| registry.path()).collect();
    folders.sort();
    folders.insert(0, cargo_home());
    folders.extend(cargo.gathered.iter().chain([&cargo.workdir.source]).cloned());
    folders.iter().map(|folder| format!("--remap-path-prefix={}=", folder.display())).collect()
}
