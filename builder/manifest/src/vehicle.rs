//! A vehicle, with its board and every recipe that it needs.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use crate::board::read_cmdline;
use crate::build::{self, Build, CBuild, KernelBuild};
use crate::can::Can;
use crate::fields::Fields;
use crate::files::{self, File};
use crate::kconfig::{Setting, Settings};
use crate::node::Node;
use crate::version::{Assumed, Version};
use crate::{Board, Check, Disk, Interface, Kind, Project, Recipe, Service, Update};
use crate::{patch, recipe, services};
use vehicle_support::{Error, Place, Result};

pub(crate) const KEYS: &[&str] = &[
    "description",
    "hostname",
    "colour",
    "board",
    "kernel",
    "packages",
    "can",
    "network",
    "log",
    "services",
    "files",
    "checks",
    "vars",
    "version",
    "disk",
    "update",
];

#[derive(Debug)]
pub struct Vehicle {
    pub name: String,
    pub manifest: Node,
    pub hostname: String,
    /// Red, green and blue, for the console.
    pub colour: Option<[u8; 3]>,
    /// A vehicle refuses an update whose version is lower than its own.
    pub version: u32,
    pub board: Board,
    /// The kernel's recipe, with the vehicle's patches after its own.
    pub kernel: Recipe,
    /// The kernel's own compiler, if it has one.
    pub compiler: Option<Recipe>,
    pub linux: Assumed,
    pub settings: Vec<Setting>,
    pub cmdline: String,
    /// Each after those that it depends on.
    pub packages: Vec<Recipe>,
    pub can: Option<Can>,
    pub network: Vec<Interface>,
    pub disk: Option<Disk>,
    pub update: Option<Update>,
    pub log_device: Option<String>,
    pub services: Vec<Service>,
    /// The service that stands in for the rest of the vehicle in a simulation.
    pub model: Option<Service>,
    pub files: Vec<File>,
    pub checks: Vec<Check>,
    pub vars: serde_json::Value,
}

impl Vehicle {
    /// `other_kernel` names a recipe to use in place of the manifest's.
    pub fn load(project: &Project, name: &str, other_kernel: Option<&str>) -> Result<Self> {
        let merged = project.load(Kind::Vehicle, name)?;
        if let Some(place) = merged.is_abstract {
            return Err(place.error(format!("`{name}` is only there to be extended")).note(
                format!("`vehicle-builder new NAME --extends {name}` makes a vehicle of it"),
            ));
        }
        let manifest = merged.root;
        let top = manifest.fields(KEYS)?;
        top.optional("description", Node::string)?;
        let section =
            top.section("kernel", &["recipe", "fragments", "config", "patches", "cmdline"])?;
        let board = top.require("board")?;

        let (kernel, build, mut settings) = load_kernel(project, section, other_kernel)?;
        let compiler = build.compiler.map(|(name, place)| load_compiler(project, &name, &place));
        let board = Board::load(project, &board.name()?, &mut settings)
            .map_err(|error| error.at(&board.place))?;
        settings.add_section(project, section)?;
        let can = top.get("can").filter(|node| !node.is_off());
        let can = can.map(|node| Can::read(node, board.can_crystal_hz, build.initial_can_timing));
        let can = can.transpose()?;
        if let Some(can) = can.as_ref().filter(|can| can.in_kernel) {
            add_timing(can, &mut settings)?;
        }
        let (settings, linux) = settings.finish();
        if !board.cpu.is_x86() {
            linux.require(Version::new(3, 7), "arm64", &board.cpu.place)?;
        }

        let mut packages =
            Packages { project, board: &board, loaded: Vec::new(), open: Vec::new() };
        for (name, node) in top.named("packages")? {
            node.boolean()?;
            if matches!(&packages.add(name, &node.key_place)?.build, Build::Cargo(it) if it.std) {
                linux.require(Version::new(3, 2), "Rust's `std`", &node.key_place)?;
            }
        }
        let mut services = services::read_all(project, top, &packages.loaded)?;
        let model = services.extract_if(.., |service| service.is_simulation).last();
        crate::can::check_services(top.get("can"), can.as_ref(), &services)?;
        let disk = Disk::read(board.manifest.map()?.get("disk"), top.get("disk"))?;
        let update = Update::read(top, &services, disk.as_ref())?;
        let logs = top.section("log", &["enabled"])?.optional("enabled", Node::boolean)?;
        let cmdline = [
            // A kernel that panics at sea must start again by itself.
            format!("console={},{} panic=1", board.console.device, board.console.baud),
            update.as_ref().map(|update| format!("rdinit={}", update.guard)).unwrap_or_default(),
            board.cmdline.clone(),
            read_cmdline(section)?,
        ];
        Ok(Self {
            name: name.to_owned(),
            hostname: top.optional("hostname", Node::name)?.unwrap_or_else(|| name.to_owned()),
            colour: top.optional("colour", read_colour)?,
            version: top.optional("version", |node| node.integer(0..=u32::MAX))?.unwrap_or(1),
            kernel,
            compiler: compiler.transpose()?,
            linux,
            settings,
            cmdline: cmdline
                .into_iter()
                .filter(|words| !words.is_empty())
                .collect::<Vec<_>>()
                .join(" "),
            packages: packages.loaded,
            can,
            network: read_named(top, "network", Interface::read)?,
            log_device: disk.as_ref().map(Disk::log_device).filter(|_| logs.unwrap_or(true)),
            disk,
            update,
            services,
            model,
            files: top.or_default("files", |node| files::read_all(project, node))?,
            checks: read_named(top, "checks", Check::read)?,
            vars: top.or_default("vars", |node| node.map().map(|_| node.to_json()))?,
            board,
            manifest,
        })
    }

    pub fn has_service(&self, name: &str) -> bool {
        self.services.iter().any(|service| service.name == name)
    }

    /// The service that consoles talk to.
    pub fn autopilot(&self) -> Option<&Service> {
        self.services.iter().find(|service| service.ports.contains_key("console"))
    }

    /// The autopilot and the model, both of which a simulation needs.
    pub fn simulation(&self) -> Result<(&Service, &Service)> {
        self.autopilot().zip(self.model.as_ref()).ok_or_else(|| {
            Error::new(format!("{} cannot sail in a simulation", self.name))
                .note("it needs both the services `autopilot` and `model` switched on")
        })
    }

    /// The first port that a service has under this name.
    pub fn port(&self, name: &str) -> Option<u16> {
        self.services.iter().find_map(|service| Some(*service.ports.get(name)?.range.start()))
    }

    /// The vehicle's address on each of its links.
    pub fn links(&self) -> BTreeMap<String, Ipv4Addr> {
        let interfaces = self.network.iter().map(|it| (it.name.clone(), it.address));
        interfaces.chain(self.services.iter().flat_map(|service| service.links.clone())).collect()
    }

    /// Each after those that it needs.
    pub fn recipes(&self) -> impl Iterator<Item = &Recipe> {
        self.compiler.iter().chain([&self.kernel]).chain(&self.packages)
    }
}

fn read_colour(node: &Node) -> Result<[u8; 3]> {
    node.parsed("a colour such as \"#ffd500\"", |text| {
        let digits = text.strip_prefix('#').filter(|it| it.len() == 6 && !it.starts_with('+'))?;
        let [_, rgb @ ..] = u32::from_str_radix(digits, 16).ok()?.to_be_bytes();
        Some(rgb)
    })
}

fn read_named<T>(top: Fields<'_>, key: &str, read: fn(&str, &Node) -> Result<T>) -> Result<Vec<T>> {
    top.named(key)?.into_iter().map(|(name, node)| read(name, node)).collect()
}

fn load_kernel(
    project: &Project,
    section: Fields<'_>,
    other_kernel: Option<&str>,
) -> Result<(Recipe, KernelBuild, Settings)> {
    let load = |name: &str| {
        let recipe = Recipe::load(project, name)?;
        match recipe.build.clone() {
            Build::Kernel(build) => Ok((recipe, build)),
            _ => Err(Error::new(format!("the recipe `{name}` does not build a kernel"))),
        }
    };
    let (mut kernel, build) = match (other_kernel, section.require("recipe")) {
        (Some(name), _) => load(name)?,
        (None, Ok(node)) => load(&node.name()?).map_err(|error| error.at(&node.place))?,
        (None, Err(error)) => {
            return Err(error.note("set `recipe` under [kernel], or extend `base`"));
        }
    };
    let mut settings = Settings::new(Assumed::new(build.version));
    let own = kernel.manifest.fields(recipe::KEYS)?.section("build", build::KERNEL_KEYS)?;
    settings.add_section(project, own)?;
    kernel.patches.extend(patch::read_all(project, section)?);
    kernel.patches.retain(|patch| settings.linux.takes(patch.linux.as_ref()));
    Ok((kernel, build, settings))
}

fn load_compiler(project: &Project, name: &str, asked: &Place) -> Result<Recipe> {
    match Recipe::load(project, name).map_err(|error| error.at(asked))? {
        compiler @ Recipe { build: Build::Compiler(_), .. } => Ok(compiler),
        _ => Err(asked.error(format!("`{name}` is not a recipe with `kind = \"compiler\"`"))),
    }
}

fn add_timing(can: &Can, settings: &mut Settings) -> Result<()> {
    let registers =
        [("CONFIG_SJA1000_BTR0", can.timing.btr0), ("CONFIG_SJA1000_BTR1", can.timing.btr1)];
    for (symbol, register) in registers {
        if let Some(rival) = settings.find(symbol) {
            return Err(rival
                .place
                .error(format!("{symbol} is also set by [can], at {}", can.place))
                .note("give `btr0` and `btr1`, or `bitrate`, under [can] instead"));
        }
        let value = format!("{register:#04x}");
        settings.push(Setting { symbol: symbol.to_owned(), value, place: can.place.clone() });
    }
    Ok(())
}

/// Loads recipes depth first, so that each follows the libraries that it needs.
struct Packages<'a> {
    project: &'a Project,
    board: &'a Board,
    loaded: Vec<Recipe>,
    /// The recipes whose dependencies are being loaded.
    open: Vec<String>,
}

impl Packages<'_> {
    fn add(&mut self, name: &str, asked: &Place) -> Result<&Recipe> {
        if let Some(index) = self.loaded.iter().position(|recipe| recipe.name == name) {
            return Ok(&self.loaded[index]);
        }
        if self.open.iter().any(|open| open == name) {
            let error = asked.error("recipes depend on each other in a loop");
            return Err(error.note(format!("{} -> {name}", self.open.join(" -> "))));
        }
        let mut recipe = Recipe::load(self.project, name).map_err(|error| error.at(asked))?;
        match (&recipe.build, &self.board.toolchain.libc) {
            (Build::Kernel { .. }, _) => {
                let error = asked.error(format!("`{name}` is a kernel, not a package"));
                return Err(error.note("choose a kernel with `recipe` under [kernel]"));
            }
            (Build::Compiler(_), _) => {
                let error = asked.error(format!("`{name}` is a compiler, not a package"));
                return Err(error.note("a kernel's recipe names it with `compiler` under [build]"));
            }
            (Build::Cargo(build), None) if build.std => {
                let error =
                    asked.error(format!("`{name}` needs a C library, and the board has none"));
                return Err(error.note("for `no_std` programs, set `std = false` under [build]"));
            }
            (build, Some(libc)) if build.uses_libc() && libc != name => {
                recipe.depends.insert(0, (libc.clone(), self.board.manifest.place.clone()));
            }
            _ => {}
        }
        self.open.push(name.to_owned());
        for (library, place) in &recipe.depends {
            if !matches!(self.add(library, place)?.build, Build::C(CBuild { library: true, .. })) {
                return Err(
                    place.error(format!("`{library}` is not a recipe with `library = true`"))
                );
            }
        }
        self.open.pop();
        self.loaded.push(recipe);
        Ok(&self.loaded[self.loaded.len() - 1])
    }
}
