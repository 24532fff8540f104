//! The tools that a vehicle needs on the host: which are there, and in what version.

mod needs;
mod rust;

use std::collections::BTreeMap;
use std::env;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::thread;

#[allow(deprecated)]
pub use crate::deprecated::MBR_CODE;

pub use rust::Rust;

use super::Inputs;
use crate::loader::{self, HostNeed};
use crate::manifest::build::Build;
use crate::manifest::{Board, Disk, Recipe, Vehicle};
use needs::{asks_pkg_config, compilers, unpackers};
use rust::find_rust;

/// Debian 12's plain `rustc` is too old; these packages follow the browsers.
const DEBIAN_RUST: &str = "rustc-web cargo-web rust-web-src";
pub const DEBIAN_RUST_LIBRARY: &str = "/usr/lib/rustlib/src/rust/library";

/// The programs and files that make a vehicle's disk, of either format.
pub fn card_tools(vehicle: &Vehicle) -> Findings {
    if !vehicle.has_card_format_2() {
        return vehicle.disk.iter().flat_map(disk_tools).collect();
    }
    let tools = [
        ("mkfs.fat", "dosfstools"),
        ("mcopy", "mtools"),
        ("mke2fs", "e2fsprogs"),
        ("sfdisk", "fdisk"),
    ];
    tools.map(|(program, package)| presence(program, package)).into()
}

/// The programs that fetch and unpack a vehicle's packages, beside apt.
pub(crate) fn package_tools(vehicle: &Vehicle) -> Findings {
    let tools = [
        (vehicle.has_debian_packages(), "xz", "xz-utils"),
        (vehicle.has_requirements(), "pip3", "python3-pip"),
    ];
    tools
        .into_iter()
        .filter(|(is_used, ..)| *is_used)
        .map(|(_, program, package)| presence(program, package))
        .collect()
}

/// The programs and files that make a disk of format 1, with their packages.
pub fn disk_tools(disk: &Disk) -> Findings {
    let mut tools: Findings =
        [presence("mformat", "mtools"), presence("mke2fs", "e2fsprogs")].into();
    tools.extend(loader::of(disk.loader).host_needs().iter().map(|need| match need {
        HostNeed::Program(program, package) => presence(program, package),
        HostNeed::File(path, package) => file_presence(Path::new(path), package),
    }));
    tools
}

/// One thing that the host must have.
#[derive(Debug, Clone)]
pub struct Finding {
    /// The Debian packages that supply it, separated by spaces.
    pub packages: String,
    /// Its version or path, or `None` if it is missing.
    pub found: Option<String>,
}

pub type Findings = BTreeMap<String, Finding>;

#[derive(Debug, Default)]
pub struct Host {
    pub findings: Findings,
    pub rust: Option<Rust>,
    pub libgcc: Option<PathBuf>,
}

impl Host {
    /// Looks for all that building `vehicle` takes.
    pub fn inspect(vehicle: &Vehicle) -> Self {
        let board = &vehicle.board;
        let uses = |kind: fn(&Build) -> bool| vehicle.recipes().any(|recipe| kind(&recipe.build));
        let programs: BTreeMap<_, _> =
            vehicle.recipes().flat_map(|r| compilers(board, r)).collect();
        let mut host = Self::default();
        for (program, package) in vehicle.recipes().flat_map(unpackers) {
            host.findings.extend([presence(program, package)]);
        }
        host.findings.extend(package_tools(vehicle));
        if vehicle.recipes().any(|recipe| asks_pkg_config(vehicle, recipe)) {
            host.findings.extend([presence("pkgconf", "pkgconf")]);
        }
        host.findings.extend(card_tools(vehicle));
        let kernel_files = board.cpu.architecture().kernel_host_files.iter();
        host.findings
            .extend(kernel_files.map(|(path, package)| file_presence(Path::new(path), package)));
        // These run before every build, so they run side by side.
        thread::scope(|scope| {
            let versions: Vec<_> = programs
                .iter()
                .map(|(name, package)| {
                    (name, package, scope.spawn(|| version(&find_program(name)?)))
                })
                .collect();
            let uses_libgcc = board.toolchain.libc.is_some() && uses(Build::uses_libc);
            let libgcc = uses_libgcc.then(|| scope.spawn(|| find_libgcc(board)));
            if uses(|build| matches!(build, Build::Cargo(_))) {
                // A prebuilt `std` counts seconds in a word.
                let needs_source = board.cpu.architecture().widens_time()
                    && uses(|build| matches!(build, Build::Cargo(cargo) if cargo.std));
                let (rust, found) = find_rust(&board.toolchain.rust_target, needs_source).unzip();
                host.rust = rust;
                host.add("rustc", DEBIAN_RUST, found);
            }
            if let Some(search) = libgcc {
                host.libgcc = search.join().ok().flatten();
                let found = host.libgcc.as_ref().map(|path| path.display().to_string());
                let named = &board.toolchain.libgcc_package;
                let package = found.is_none().then(|| for_hosts_gcc(named)).flatten();
                host.add("libgcc", package.as_ref().unwrap_or(named), found);
            }
            for (name, package, version) in versions {
                host.add(name, package, version.join().ok().flatten());
            }
        });
        host
    }

    fn add(&mut self, name: &str, packages: &str, found: Option<String>) {
        self.findings.insert(name.to_owned(), Finding { packages: packages.to_owned(), found });
    }

    /// The versions of the tools that can change what `recipe` makes.
    pub fn versions_for(&self, board: &Board, recipe: &Recipe) -> Inputs {
        let rust = matches!(recipe.build, Build::Cargo(_)).then(|| "rustc".to_owned());
        let names = compilers(board, recipe).into_keys().chain(rust);
        let version = |name: &str| self.findings.get(name).and_then(|it| it.found.clone());
        names.map(|name| (format!("tool {name}"), version(&name).unwrap_or_default())).collect()
    }
}

/// A package such as `lib32gcc-12-dev`, with the version of the host's gcc in its name.
fn for_hosts_gcc(package: &str) -> Option<String> {
    let version = first_line(&find_program("gcc")?, &["-dumpversion"])?;
    let (start, rest) = package.split_once("gcc-")?;
    let end = rest.trim_start_matches(|c: char| c.is_ascii_digit());
    let major = version.split('.').next().filter(|_| end.len() < rest.len())?;
    Some(format!("{start}gcc-{major}{end}"))
}

/// Whether the host has `program`, in whatever version.
pub fn presence(program: &str, package: &str) -> (String, Finding) {
    let found = find_program(program).map(|path| path.display().to_string());
    (program.to_owned(), Finding { packages: package.to_owned(), found })
}

/// Whether the host has the file at `path`.
pub fn file_presence(path: &Path, package: &str) -> (String, Finding) {
    let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let found = path.exists().then(|| path.display().to_string());
    (name, Finding { packages: package.to_owned(), found })
}

/// Searches `PATH`, and then the system folders that Debian leaves out of an ordinary user's.
pub fn find_program(name: &str) -> Option<PathBuf> {
    let path = env::var_os("PATH").unwrap_or_default();
    let folders = env::split_paths(&path).chain(["/usr/sbin".into(), "/sbin".into()]);
    folders.map(|folder| folder.join(name)).find(|candidate| {
        fs::metadata(candidate).is_ok_and(|it| it.is_file() && it.mode() & 0o111 != 0)
    })
}

fn first_line(program: &Path, args: &[&str]) -> Option<String> {
    let command = duct::cmd(program, args).env("LC_ALL", "C").stdin_null().stderr_null();
    let output = command.unchecked().read().ok()?;
    Some(output.lines().find(|line| !line.trim().is_empty()).unwrap_or("unknown").to_owned())
}

fn version(program: &Path) -> Option<String> {
    first_line(program, &["--version"])
}

/// Where libgcc is missing for the board's flags, gcc names the host's own one instead.
fn find_libgcc(board: &Board) -> Option<PathBuf> {
    let gcc = find_program(&format!("{}gcc", board.toolchain.prefix))?;
    let ask = |question: &str| {
        let flags = board.toolchain.cflags.iter().map(String::as_str);
        first_line(&gcc, &flags.chain([question]).collect::<Vec<_>>())
    };
    let (variant, library) = (ask("-print-multi-directory")?, ask("-print-libgcc-file-name")?);
    let library = PathBuf::from(library);
    (library.is_file() && (variant == "." || library.parent()?.ends_with(variant)))
        .then_some(library)
}
