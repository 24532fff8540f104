//! The build kind `cargo`: static `no_std` Rust programs for the board.

use std::collections::BTreeSet;
use std::env;
use std::fs;
use std::path::{Path, PathBuf};

use toml::{Table, Value};

use super::job::{Environment, Job, environment};
use super::store::Outputs;
use super::workdir::Workdir;
use crate::manifest::recipe::CargoBuild;
use crate::plan::CRATES;
use crate::support::{Context, Error, Result, files};

/// No C library and no start-up files: the programs bring their own.
const RUSTFLAGS: [&str; 6] = [
    "-Crelocation-model=static",
    "-Ctarget-feature=+crt-static",
    "-Clink-self-contained=no",
    "-Clink-arg=-nostdlib",
    "-Clink-arg=-nostartfiles",
    "-Clink-arg=-Wl,--build-id=none,-z,noseparate-code",
];

pub fn build(job: &Job<'_>, build: &CargoBuild) -> Result<Outputs> {
    let rust = job.shared.plan.host.rust.as_ref();
    let rust = rust.ok_or_else(|| Error::new("the host has no Rust compiler for this board"))?;
    let tools = &job.board.toolchain;
    Workdir::reused(job, |workdir| {
        let mut all = network_environment();
        all.extend(environment([
            ("RUSTC", rust.rustc.clone()),
            ("CARGO_HOME", cargo_home()),
            ("CARGO_TARGET_DIR", workdir.objects.clone()),
            ("CARGO_INCREMENTAL", "0".into()),
            ("RUSTC_BOOTSTRAP", if rust.builds_core { "1" } else { "0" }.into()),
        ]));
        let cargo = |args: &[&str], all: &Environment| {
            let program = rust.cargo.to_string_lossy();
            let mut words = [&[&*program], args, &["--target", &tools.rust_target]].concat();
            words.extend(job.shared.runner.offline.then_some("--offline"));
            job.output_of(&workdir.source, &words, all)
        };
        let mut crates = String::new();
        with_narrowed_workspace(&workdir.source, || {
            cargo(&["fetch"], &all)?;
            let flags = rustflags(job, build, &workdir.source).join("\x1f");
            all.extend(environment([("CARGO_ENCODED_RUSTFLAGS", flags)]));
            let packages: Vec<_> =
                build.crates.iter().flat_map(|name| ["--package", name]).collect();
            let tree = [
                "tree",
                "-q",
                "--edges",
                "normal,no-proc-macro",
                "--prefix",
                "none",
                "--format",
                "{p}|{l}",
            ];
            crates = list_crates(&cargo(&[&tree[..], &packages].concat(), &all)?);
            let mut args = [&["build", "--profile", &build.profile][..], &packages].concat();
            if rust.builds_core {
                args.extend(["-Zbuild-std=core,alloc", "-Zbuild-std-features=optimize_for_size"]);
            }
            // cargo would leave a program in place that the sources no longer make.
            for install in &job.step.recipe.install {
                files::remove(&products(workdir, job, build).join(&install.from))?;
            }
            cargo(&args, &all).map(drop)
        })
        .map_err(|error| error.at(job.step.recipe.place_of("build")))?;
        let mut outputs = job.collect(&products(workdir, job, build))?;
        outputs.insert(CRATES.to_owned(), crates.into());
        Ok(outputs)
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

fn rustflags(job: &Job<'_>, build: &CargoBuild, source: &Path) -> Vec<String> {
    let tools = &job.board.toolchain;
    let mut flags = RUSTFLAGS.map(str::to_owned).to_vec();
    flags.push(format!("-Ctarget-cpu={}", tools.rust_cpu));
    flags.push(format!("-Clinker={}gcc", tools.prefix));
    // Panic messages name source files, and must not name the host's folders.
    let registries =
        fs::read_dir(cargo_home().join("registry/src")).into_iter().flatten().flatten();
    let mut folders: Vec<_> = registries.map(|registry| registry.path()).collect();
    folders.sort();
    let folders = [vec![cargo_home()], folders, vec![source.to_owned()]].concat();
    flags.extend(folders.iter().map(|folder| format!("--remap-path-prefix={}=", folder.display())));
    flags.extend(build.rustflags.iter().cloned());
    flags
}

/// Does `work` with the workspace cut down to the members that the recipe includes.
///
/// cargo then drops the others' crates from Cargo.lock, which `--locked` would refuse, so the
/// check that it pinned nothing new is made here.
fn with_narrowed_workspace(source: &Path, work: impl FnOnce() -> Result<()>) -> Result<()> {
    let (manifest_path, lock_path) = (source.join("Cargo.toml"), source.join("Cargo.lock"));
    let parse = |path: &Path, bytes: &[u8]| toml::from_slice::<Table>(bytes).cannot("read", path);
    let (manifest_bytes, lock_bytes) = (files::read(&manifest_path)?, fs::read(&lock_path).ok());

    let mut manifest = parse(&manifest_path, &manifest_bytes)?;
    // Even an empty table keeps cargo from looking for a workspace above the cache.
    let workspace = manifest.entry("workspace").or_insert(Table::new().into());
    for key in ["members", "default-members"] {
        if let Some(Value::Array(members)) = workspace.get_mut(key) {
            let fixed_part =
                |it: &Value| Some(source.join(it.as_str()?.split(['*', '?', '[']).next()?));
            members.retain(|member| fixed_part(member).is_some_and(|path| path.exists()));
        }
    }
    let pinned = |bytes: Option<&[u8]>| -> Result<Vec<String>> {
        let lock = parse(&lock_path, bytes.unwrap_or_default())?;
        let packages = lock.get("package").and_then(Value::as_array).into_iter().flatten();
        let foreign = packages.filter(|package| package.get("source").is_some());
        Ok(foreign
            .filter_map(|it| Some(format!("{} {}", it.get("name")?, it.get("version")?)))
            .collect())
    };
    let before = pinned(lock_bytes.as_deref())?;

    files::write(&manifest_path, manifest.to_string())?;
    let result = work().and_then(|()| pinned(fs::read(&lock_path).ok().as_deref()));
    files::write(&manifest_path, manifest_bytes)?;
    lock_bytes
        .map_or_else(|| files::remove(&lock_path), |bytes| files::write(&lock_path, bytes))?;
    match result?.iter().find(|package| !before.contains(package)) {
        Some(package) => Err(Error::new(format!("Cargo.lock does not pin the crate {package}"))
            .note("run `cargo fetch` in the source folder, and include Cargo.lock in the source")),
        None => Ok(()),
    }
}
