//! A recipe's `[build]`: its kind, and that kind's keys.

use serde::Serialize;

use crate::keys::{Key, names, recipe as keys};
use crate::node::Node;
use crate::version::Version;
use vehicle_support::{Place, Result, is_shell_safe};

#[derive(Debug, Clone, Serialize)]
pub enum Build {
    Kernel(KernelBuild),
    Compiler(Compiler),
    C(CBuild),
    Cargo(CargoBuild),
}

/// The fields that are skipped act through the settings, the patches and the compiler's key.
#[derive(Debug, Clone, Serialize)]
pub struct KernelBuild {
    pub args: Vec<String>,
    #[serde(skip)]
    pub version: Option<Version>,
    /// The recipe of its own compiler, and the place that asks for it.
    #[serde(skip)]
    pub compiler: Option<(String, Place)>,
    /// Whether its SJA1000 driver takes a bit timing from the configuration.
    #[serde(skip)]
    pub initial_can_timing: bool,
}

/// A compiler that comes ready to run. Its paths are inside the source.
#[derive(Debug, Clone, Serialize)]
pub struct Compiler {
    /// What precedes `gcc` and `ld`.
    pub prefix: String,
    /// Folders with shared libraries that it needs.
    pub libraries: Vec<String>,
}

/// The kinds `autotools`, `make`, `cmake`, `meson` and `module`, and `files`, which runs make no times.
#[derive(Debug, Clone, Serialize)]
pub struct CBuild {
    /// `None` for plain make.
    pub configure: Option<Vec<String>>,
    /// The arguments of each run of make, or the targets of CMake or Meson.
    pub make: Vec<Vec<String>>,
    pub cflags: Vec<String>,
    /// Whether other recipes build against what `make install` leaves.
    pub library: bool,
}

#[derive(Debug, Clone, Serialize)]
pub struct CargoBuild {
    pub crates: Vec<String>,
    pub profile: String,
    pub rustflags: Vec<String>,
    /// Whether the programs use Rust's standard library, and so the board's C library.
    pub std: bool,
}

impl Build {
    pub(crate) fn read(node: &Node) -> Result<Self> {
        // The kind tells which of these keys the table may have.
        let mut any_kind = Vec::new();
        for name in keys::BUILDS.iter().flat_map(|&table| names(table)) {
            if name != "kind" && !any_kind.contains(&name) {
                any_kind.push(name);
            }
        }
        match node.table_with(any_kind, &keys::KERNEL[..1])?.choice("kind")? {
            "kernel" => read_kernel(node).map(Self::Kernel),
            "compiler" => read_compiler(node).map(Self::Compiler),
            "cargo" => read_cargo(node).map(Self::Cargo),
            "files" => {
                let fields = node.table(keys::FILES)?;
                fields.optional("firmware", Node::inner_path)?;
                fields.optional("copyright", Node::inner_path)?;
                Ok(Self::C(runs_of_make(Vec::new())))
            }
            "module" => {
                let args = node.table(keys::MODULE)?.or_default("args", Node::strings)?;
                Ok(Self::C(runs_of_make(vec![args])))
            }
            kind => read_c(node, kind).map(Self::C),
        }
    }

    /// Whether it is compiled against the board's C library.
    pub fn uses_libc(&self) -> bool {
        matches!(self, Self::C(_) | Self::Cargo(CargoBuild { std: true, .. }))
            && !self.only_copies()
    }

    /// Whether files are taken from the source as they are.
    pub fn only_copies(&self) -> bool {
        matches!(self, Self::C(CBuild { configure: None, library: false, make, .. }) if make.is_empty())
    }
}

fn runs_of_make(make: Vec<Vec<String>>) -> CBuild {
    CBuild { configure: None, make, cflags: Vec::new(), library: false }
}

fn read_kernel(node: &Node) -> Result<KernelBuild> {
    let fields = node.table(keys::KERNEL)?;
    let version = |node: &Node| node.parsed("a version in quotes, as \"2.6.30\"", Version::parse);
    let compiler = fields.get("compiler").filter(|node| !node.is_off());
    Ok(KernelBuild {
        args: fields.or_default("args", Node::strings)?,
        version: fields.optional("version", version)?,
        compiler: compiler.map(|it| it.name().map(|name| (name, it.place.clone()))).transpose()?,
        initial_can_timing: fields.boolean("initial_can_timing")?,
    })
}

fn read_compiler(node: &Node) -> Result<Compiler> {
    let fields = node.table(keys::COMPILER)?;
    // make hands these to the shell as they are.
    let plain = |node: &Node| match node.inner_path()? {
        path if path.chars().all(is_shell_safe) => Ok(path),
        _ => Err(node.wanted("made of letters, digits, `/`, `.`, `_` and `-`")),
    };
    let libraries = fields.or_default("libraries", Node::array)?.iter().map(plain);
    Ok(Compiler {
        prefix: fields.or_default("prefix", plain)?,
        libraries: libraries.collect::<Result<_>>()?,
    })
}

fn read_cargo(node: &Node) -> Result<CargoBuild> {
    let fields = node.table(keys::CARGO)?;
    let crates = fields.or_default("crates", Node::array)?.iter().map(Node::name);
    Ok(CargoBuild {
        crates: crates.collect::<Result<_>>()?,
        profile: fields.value("profile")?.name()?,
        rustflags: fields.or_default("rustflags", Node::strings)?,
        std: fields.boolean("std")?,
    })
}

pub(crate) fn c_keys(kind: &str) -> &'static [Key] {
    match kind {
        "make" => keys::MAKE,
        "autotools" => keys::AUTOTOOLS,
        _ => keys::CONFIGURED,
    }
}

fn read_c(node: &Node, kind: &str) -> Result<CBuild> {
    let fields = node.table(c_keys(kind))?;
    let configures = kind != "make";
    let make = match fields.optional("targets", Node::strings)? {
        Some(targets) => Some(vec![targets]),
        None => fields.optional("make", |n| n.array()?.iter().map(Node::strings).collect())?,
    };
    Ok(CBuild {
        configure: configures.then_some(fields.or_default("configure", Node::strings)?),
        make: make.unwrap_or_else(|| vec![Vec::new()]),
        cflags: fields.or_default("cflags", Node::strings)?,
        library: fields.boolean("library")?,
    })
}
