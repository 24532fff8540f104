//! A board: the computer, how to compile for it, and how QEMU stands in for it.

use std::path::PathBuf;

#[cfg(feature = "x86")]
use iced_x86::{CpuidFeature, Instruction, Mnemonic};
use serde::Serialize;

use crate::fields::Fields;
use crate::files::{self, File};
use crate::kconfig::Settings;
use crate::node::Node;
use crate::{Kind, Project};
use vehicle_support::{Place, Result, is_shell_safe};

#[derive(Debug, Serialize)]
pub struct Cpu {
    pub name: String,
    /// The kernel's folder under `arch/`.
    pub arch: &'static str,
    /// The groups of instructions that programs may use. Only x86 has any.
    #[cfg(feature = "x86")]
    #[serde(serialize_with = "feature_names")]
    pub features: Vec<CpuidFeature>,
    #[serde(skip)]
    pub place: Place,
}

impl Cpu {
    pub fn is_x86(&self) -> bool {
        self.arch == "x86"
    }

    /// A feature that `instruction` needs and this CPU does not have.
    #[cfg(feature = "x86")]
    pub fn lacks(&self, instruction: &Instruction) -> Option<CpuidFeature> {
        // Compilers write BSF with a prefix that newer CPUs read as TZCNT and older ones ignore.
        if instruction.mnemonic() == Mnemonic::Tzcnt {
            return None;
        }
        instruction.cpuid_features().iter().copied().find(|needed| !self.features.contains(needed))
    }
}

#[derive(Debug, Serialize)]
pub struct Toolchain {
    /// What precedes `gcc` and `ld` in the names of the tools.
    pub prefix: String,
    /// The target's name for `configure --host`.
    pub triple: String,
    pub cflags: Vec<String>,
    /// The recipe of the C library.
    pub libc: Option<String>,
    /// The Debian package that holds libgcc for these flags.
    pub libgcc_package: String,
    pub rust_target: String,
    pub rust_cpu: String,
}

#[derive(Debug)]
pub struct Qemu {
    pub program: String,
    pub package: String,
    pub args: Vec<String>,
    /// More arguments, for when the guest keeps the host's time instead of counting instructions.
    pub wall_clock_args: Vec<String>,
    /// The firmware that starts the disk's loader, and its Debian package.
    pub firmware: Option<(PathBuf, String)>,
    /// The kind of bus that the disk is on.
    pub disk: String,
    pub memory_mb: u32,
    pub ethernet: String,
    pub can: Option<String>,
}

#[derive(Debug, Serialize)]
pub struct Console {
    pub device: String,
    pub baud: u32,
}

#[derive(Debug)]
pub struct Board {
    pub name: String,
    pub manifest: Node,
    pub cpu: Cpu,
    pub toolchain: Toolchain,
    /// The kernel's `ARCH`.
    pub kernel_arch: String,
    /// Where the kernel's build leaves its image.
    pub kernel_image: String,
    pub cmdline: String,
    pub can_crystal_hz: Option<u32>,
    pub console: Console,
    pub qemu: Qemu,
    pub files: Vec<File>,
}

impl Board {
    /// Loads a board, and adds its kernel settings to `settings`.
    pub(crate) fn load(project: &Project, name: &str, settings: &mut Settings) -> Result<Self> {
        let manifest = project.load(Kind::Board, name)?.root;
        let top = manifest.fields(&[
            "description",
            "cpu",
            "toolchain",
            "kernel",
            "can",
            "console",
            "disk",
            "qemu",
            "files",
        ])?;
        top.optional("description", Node::string)?;
        let kernel =
            top.require("kernel")?.fields(&["arch", "image", "cmdline", "fragments", "config"])?;
        settings.add_section(project, kernel)?;
        let console = top.require("console")?.fields(&["device", "baud"])?;
        let crystal = |node: &Node| node.integer(1_000_000..=100_000_000);
        Ok(Self {
            name: name.to_owned(),
            cpu: read_cpu(top.require("cpu")?)?,
            toolchain: read_toolchain(top.require("toolchain")?)?,
            kernel_arch: kernel.require("arch")?.name()?,
            kernel_image: kernel.require("image")?.inner_path()?,
            cmdline: read_cmdline(kernel)?,
            can_crystal_hz: top.section("can", &["crystal_hz"])?.optional("crystal_hz", crystal)?,
            console: Console {
                device: console.require("device")?.name()?,
                baud: console.require("baud")?.integer(300..=4_000_000)?,
            },
            qemu: read_qemu(top.require("qemu")?)?,
            files: top.or_default("files", |node| files::read_all(project, node))?,
            manifest,
        })
    }
}

/// Words for the kernel's command line.
pub(crate) fn read_cmdline(kernel: Fields<'_>) -> Result<String> {
    kernel.or_default("cmdline", |node| {
        node.parsed("at most 500 printable ASCII characters", |text| {
            let printable = text.chars().all(|c| matches!(c, ' '..='~'));
            (printable && text.len() <= 500).then(|| text.to_owned())
        })
    })
}

pub(crate) fn plain_word(node: &Node) -> Result<String> {
    node.parsed("made of letters, digits, `/`, `.`, `_` and `-`", |text| {
        text.chars().all(is_shell_safe).then(|| text.to_owned())
    })
}

#[cfg(feature = "x86")]
fn feature_name(feature: CpuidFeature) -> String {
    format!("{feature:?}")
}

#[cfg(feature = "x86")]
fn feature_names<S: serde::Serializer>(all: &[CpuidFeature], to: S) -> Result<S::Ok, S::Error> {
    to.collect_seq(all.iter().copied().map(feature_name))
}

fn read_cpu(node: &Node) -> Result<Cpu> {
    let fields = node.fields(&["name", "arch", "features"])?;
    let arch = fields.require("arch")?.one_of(&["x86", "arm64"])?;
    let listed =
        if arch == "x86" { Some(fields.require("features")?) } else { fields.get("features") };
    let items = listed.map(Node::array).transpose()?.unwrap_or_default();
    if let Some(item) = items.first().filter(|_| arch != "x86") {
        return Err(item.place.error("only x86 programs are checked against `features`"));
    }
    Ok(Cpu {
        name: fields.require("name")?.string()?,
        arch,
        #[cfg(feature = "x86")]
        features: read_features(items)?,
        place: listed.unwrap_or(node).key_place.clone(),
    })
}

fn read_toolchain(node: &Node) -> Result<Toolchain> {
    let fields = node.fields(&[
        "prefix",
        "triple",
        "cflags",
        "libc",
        "libgcc_package",
        "rust_target",
        "rust_cpu",
    ])?;
    Ok(Toolchain {
        prefix: fields.or_default("prefix", plain_word)?,
        triple: fields.require("triple")?.name()?,
        cflags: fields.or_default("cflags", Node::strings)?,
        libc: fields.get("libc").filter(|node| !node.is_off()).map(Node::name).transpose()?,
        libgcc_package: fields.require("libgcc_package")?.debian_package()?,
        rust_target: fields.require("rust_target")?.name()?,
        rust_cpu: fields.require("rust_cpu")?.name()?,
    })
}

fn read_qemu(node: &Node) -> Result<Qemu> {
    let fields = node.fields(&[
        "program",
        "package",
        "args",
        "wall_clock_args",
        "firmware",
        "disk",
        "memory_mb",
        "ethernet",
        "can",
    ])?;
    let firmware = |node: &Node| {
        let fields = node.fields(&["path", "package"])?;
        let path = node.place.folder().join(fields.require("path")?.string()?);
        Ok((path, fields.require("package")?.debian_package()?))
    };
    Ok(Qemu {
        program: fields.require("program")?.string()?,
        package: fields.require("package")?.debian_package()?,
        args: fields.or_default("args", Node::strings)?,
        wall_clock_args: fields.or_default("wall_clock_args", Node::strings)?,
        firmware: fields.optional("firmware", firmware)?,
        disk: fields.optional("disk", Node::name)?.unwrap_or("ide".to_owned()),
        memory_mb: fields.require("memory_mb")?.integer(4..=65536)?,
        ethernet: fields.require("ethernet")?.name()?,
        can: fields.optional("can", Node::name)?,
    })
}

#[cfg(feature = "x86")]
fn read_features(items: &[Node]) -> Result<Vec<CpuidFeature>> {
    let known: Vec<String> = CpuidFeature::values().map(feature_name).collect();
    let mut features = Vec::new();
    for item in items {
        let name = item.string()?;
        let index = known.iter().position(|known| known.eq_ignore_ascii_case(&name));
        features.push(index.and_then(|index| CpuidFeature::values().nth(index)).ok_or_else(
            || {
                item.place
                    .error(format!("unknown CPU feature `{name}`"))
                    .note(vehicle_support::suggest(&name, &known))
            },
        )?);
    }
    Ok(features)
}
