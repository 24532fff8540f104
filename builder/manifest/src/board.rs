//! A board: the computer, how to compile for it, and how QEMU stands in for it.

use std::path::PathBuf;

use serde::Serialize;

use crate::architecture::{self, Architecture};
use crate::can::Controller;
use crate::fields::Fields;
use crate::files::{self, File};
use crate::kconfig::Settings;
use crate::keys::board as keys;
use crate::node::Node;
use crate::{Kind, Project};
use vehicle_support::{Place, Result, is_shell_safe};

#[derive(Debug, Serialize)]
pub struct Cpu {
    pub name: String,
    /// The name of its [`Architecture`].
    pub arch: &'static str,
    /// The groups of instructions that programs may use. Only x86 has any.
    #[cfg(feature = "x86")]
    #[serde(serialize_with = "crate::x86::feature_names")]
    pub features: Vec<iced_x86::CpuidFeature>,
    #[serde(skip)]
    pub place: Place,
}

impl Cpu {
    pub fn architecture(&self) -> &'static Architecture {
        architecture::named(self.arch).expect("a board's architecture is in the table")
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

#[derive(Debug, Default)]
pub struct Qemu {
    /// Where the board says `qemu = false`.
    refusal: Option<Place>,
    pub program: String,
    pub package: String,
    pub args: Vec<String>,
    /// More arguments, for when the guest keeps the host's time instead of counting instructions.
    pub wall_clock_args: Vec<String>,
    /// The firmware that starts the disk's loader, and its Debian package.
    pub firmware: Option<(PathBuf, String)>,
    /// Whether that firmware keeps its settings in its own flash memory, as UEFI does.
    pub firmware_is_flash: bool,
    /// The built device tree that a kernel gets when it is started with no boot loader.
    pub device_tree: Option<String>,
    /// What the console shows when the guest waits for a reset that the machine cannot make.
    pub reset_on: Vec<String>,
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
    /// Empty where nothing emulates the board, which [`Self::emulator`] tells.
    pub qemu: Qemu,
    pub files: Vec<File>,
}

impl Board {
    /// Loads a board, and adds its kernel settings to `settings`.
    pub(crate) fn load(project: &Project, name: &str, settings: &mut Settings) -> Result<Self> {
        let manifest = project.load(Kind::Board, name)?.root;
        let top = manifest.table(keys::TOP)?;
        top.optional("description", Node::string)?;
        let kernel = top.require("kernel")?.table(keys::KERNEL)?;
        settings.add_section(project, kernel)?;
        let console = top.require("console")?.table(keys::CONSOLE)?;
        console.optional("screen", read_screen)?;
        for (_, substitute) in top.named("substitutes")? {
            substitute.name()?;
        }
        let can = top.subtable("can", keys::CAN)?;
        Controller::read(can)?;
        for (_, devices) in top.named("interrupts")? {
            devices.strings()?;
        }
        let qemu = top
            .require("qemu")
            .map_err(|error| error.note("if nothing emulates this board, say `qemu = false`"));
        Ok(Self {
            name: name.to_owned(),
            cpu: read_cpu(top.require("cpu")?)?,
            toolchain: read_toolchain(top.require("toolchain")?)?,
            kernel_arch: kernel.require("arch")?.name()?,
            kernel_image: kernel.require("image")?.inner_path()?,
            cmdline: read_cmdline(kernel)?,
            can_crystal_hz: can.given("crystal_hz", Fields::integer)?,
            console: Console {
                device: console.require("device")?.name()?,
                baud: console.integer("baud")?,
            },
            qemu: read_qemu(qemu?)?,
            files: top.or_default("files", |node| files::read_all(project, node))?,
            manifest,
        })
    }

    /// How QEMU stands in for the board, or else why it cannot.
    pub fn emulator(&self) -> Result<&Qemu> {
        let Some(place) = &self.qemu.refusal else { return Ok(&self.qemu) };
        Err(place
            .error(format!("QEMU cannot emulate the board `{}`", self.name))
            .note("`build` works; boot what it writes on the board itself"))
    }

    /// The virtual terminal that has a shell too, such as `tty1`.
    pub fn screen(&self) -> Option<String> {
        read_screen(self.manifest.find(&["console", "screen"])?).ok()?
    }

    /// The recipe of the C++ library, and the place that names it.
    pub fn cxx_library(&self) -> Option<(String, Place)> {
        let node = self.manifest.find(&["toolchain", "cxx_library"])?;
        Some((node.name().ok()?, node.place.clone()))
    }

    pub fn can_controller(&self) -> Option<Controller> {
        let section = self.manifest.table(keys::TOP).and_then(|top| top.subtable("can", keys::CAN));
        // Loading the board has shown that this reads.
        section.and_then(Controller::read).ok()?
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

fn read_screen(node: &Node) -> Result<Option<String>> {
    if node.is_off() {
        return Ok(None);
    }
    node.parsed("a virtual terminal from \"tty1\" to \"tty63\"", |text| {
        (1..=63).any(|number| text == format!("tty{number}")).then(|| Some(text.to_owned()))
    })
}

fn read_cpu(node: &Node) -> Result<Cpu> {
    let fields = node.table(keys::CPU)?;
    let arch = fields.choice("arch")?;
    let known = architecture::named(arch).expect("the name is one of the key's choices");
    let listed = match known.needs_features {
        true => Some(fields.require("features")?),
        false => fields.get("features"),
    };
    let items = listed.map(Node::array).transpose()?.unwrap_or_default();
    if let Some(item) = items.first().filter(|_| !known.has_x86_code) {
        return Err(item.place.error("only x86 programs are checked against `features`"));
    }
    Ok(Cpu {
        name: fields.require("name")?.string()?,
        arch,
        #[cfg(feature = "x86")]
        features: crate::x86::read_features(items)?,
        place: listed.unwrap_or(node).key_place.clone(),
    })
}

fn read_toolchain(node: &Node) -> Result<Toolchain> {
    let fields = node.table(keys::TOOLCHAIN)?;
    fields.get("cxx_library").filter(|node| !node.is_off()).map(Node::name).transpose()?;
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
    if node.is_off() {
        return Ok(Qemu { refusal: Some(node.place.clone()), ..Qemu::default() });
    }
    let fields = node.table(keys::QEMU)?;
    let firmware = |node: &Node| {
        let fields = node.table(keys::FIRMWARE)?;
        let path = node.place.folder().join(fields.require("path")?.string()?);
        Ok((path, fields.require("package")?.debian_package()?))
    };
    Ok(Qemu {
        refusal: None,
        program: fields.require("program")?.string()?,
        package: fields.require("package")?.debian_package()?,
        args: fields.or_default("args", Node::strings)?,
        wall_clock_args: fields.or_default("wall_clock_args", Node::strings)?,
        firmware: fields.optional("firmware", firmware)?,
        firmware_is_flash: fields.subtable("firmware", keys::FIRMWARE)?.boolean("flash")?,
        device_tree: fields.optional("device_tree", Node::name)?,
        reset_on: fields.or_default("reset_on", Node::strings)?,
        disk: fields.value("disk")?.name()?,
        memory_mb: fields.integer("memory_mb")?,
        ethernet: fields.require("ethernet")?.name()?,
        can: fields.optional("can", Node::name)?,
    })
}
