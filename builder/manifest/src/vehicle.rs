//! A vehicle, with its board and every recipe that it needs.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use crate::board::read_cmdline;
use crate::build::{Build, KernelBuild};
use crate::can::{self, Can};
use crate::device_trees::DeviceTrees;
use crate::fields::Fields;
use crate::files::{self, File};
use crate::kconfig::{Setting, Settings};
use crate::node::Node;
use crate::services::Offer;
use crate::version::Assumed;
use crate::{Board, Check, Disk, Interface, Kind, Project, Recipe, Service, Update};
use crate::{debian, devices, keys, links, needs, packages, patch, services};
use vehicle_support::{Error, Place, Result};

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
    /// The interfaces that /init gives a fixed address.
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
        Self::load_with(project, name, other_kernel, None)
    }

    /// The same, with the recipe `extra` among its packages.
    pub fn load_with(
        project: &Project,
        name: &str,
        other_kernel: Option<&str>,
        extra: Option<&str>,
    ) -> Result<Self> {
        let merged = project.load(Kind::Vehicle, name)?;
        if let Some(place) = merged.is_abstract {
            return Err(place.error(format!("`{name}` is only there to be extended")).note(
                format!("`vehicle-builder new NAME --extends {name}` makes a vehicle of it"),
            ));
        }
        let mut manifest = merged.root;
        // A board that does not load is reported below, in its turn.
        let named = manifest.find(&["board"]).and_then(|node| node.name().ok());
        if let Some(board) = named.and_then(|name| project.load(Kind::Board, &name).ok()) {
            services::lay_under(&mut manifest, &board.root)?;
        }
        let top = manifest.table(keys::vehicle::TOP)?;
        top.optional("description", Node::string)?;
        let section = top.subtable("kernel", keys::vehicle::KERNEL)?;
        let board = top.require("board")?;

        let (mut kernel, build, mut settings) = load_kernel(project, section, other_kernel)?;
        let compiler = build.compiler.map(|(name, place)| load_compiler(project, &name, &place));
        let board = Board::load(project, &board.name()?, &mut settings)
            .map_err(|error| error.at(&board.place))?;
        settings.add_section(project, section)?;
        kernel.device_trees = DeviceTrees::read(project, &board, section)?;
        let can = top.get("can").filter(|node| !node.is_off());
        let controller = board.can_controller();
        let can =
            can.map(|node| Can::read(node, controller, build.initial_can_timing, &mut settings));
        let can = can.transpose()?;
        let architecture = board.cpu.architecture();
        settings.linux.require(architecture.since_linux, architecture.title, &board.cpu.place)?;

        let files = top.or_default("files", |node| files::read_all(project, node))?;
        let all_files: Vec<_> = board.files.iter().chain(&files).collect();
        let mut links = links::read_all(top)?;
        let jobs = links::take_jobs(&mut links);
        let demands = packages::Demands { files: &all_files, jobs: &jobs, extra };
        let (packages, dormant) = packages::read_all(project, top, &board, &settings, &demands)?;
        let services = services::read_all(project, top, (&packages, &dormant), &jobs)?;
        let switched_on = services.iter().map(|(service, _)| service);
        let has_hot_plug = devices::manager(switched_on, &packages).is_some();
        let mut services =
            needs::meet(services, &mut settings, all_files.into_iter(), has_hot_plug)?;
        let (settings, linux) = settings.finish();
        let mut model = services.extract_if(.., |service| service.is_simulation).last();
        model.iter_mut().for_each(|model| crate::boat::add_sounder(model, &services));
        can::check_buses(top.get("can"), can.as_ref(), &board, &services)?;
        let disk = Disk::section(&board.manifest, &manifest);
        let disk = disk.as_ref().map(Disk::read).transpose()?;
        let update = Update::read(top, &services, disk.as_ref())?;
        let logs = top.subtable("log", keys::vehicle::LOG)?.boolean("enabled")?;
        let cmdline = [
            // The last console that is named is /dev/console.
            board.screen().map(|_| "console=tty0".to_owned()).unwrap_or_default(),
            // A kernel that panics at sea must start again by itself.
            format!("console={},{} panic=1", board.console.device, board.console.baud),
            update.as_ref().map(|update| format!("rdinit={}", update.guard)).unwrap_or_default(),
            board.cmdline.clone(),
            read_cmdline(section)?,
        ];
        let mut vehicle = Self {
            name: name.to_owned(),
            hostname: top.optional("hostname", Node::name)?.unwrap_or_else(|| name.to_owned()),
            colour: top.optional("colour", read_colour)?,
            version: top.integer("version")?,
            kernel,
            compiler: compiler.transpose()?,
            linux,
            settings,
            cmdline: cmdline
                .into_iter()
                .filter(|words| !words.is_empty())
                .collect::<Vec<_>>()
                .join(" "),
            packages,
            can,
            network: links
                .into_iter()
                .filter(|link| !link.is_virtual)
                .flat_map(|link| link.fixed)
                .collect(),
            log_device: disk.as_ref().map(Disk::log_device).filter(|_| logs),
            disk,
            update,
            services,
            model,
            files,
            checks: read_named(top, "checks", Check::read)?,
            vars: top.or_default("vars", |node| node.map().map(|_| node.to_json()))?,
            board,
            manifest,
        };
        vehicle.complete_card(project)?;
        if vehicle.is_large() {
            // A tmpfs gets half of the RAM that the archive has left free, which may not hold it.
            vehicle.cmdline.insert_str(0, "rootfstype=ramfs ");
        }
        crate::modules::check(&vehicle)?;
        devices::check(&vehicle)?;
        debian::check(project, &vehicle)?;
        vehicle.secrets()?;
        can::check_commands(&vehicle).map(|()| vehicle)
    }

    pub fn device_trees(&self) -> &DeviceTrees {
        &self.kernel.device_trees
    }

    pub fn has_service(&self, name: &str) -> bool {
        self.services.iter().any(|service| service.name == name)
    }

    /// The same, or whether the service of this name runs for any link.
    pub fn runs(&self, name: &str) -> bool {
        let mut offers = self.services.iter().filter_map(|service| self.offer_of(service));
        self.has_service(name) || offers.any(|offer| offer.name == name)
    }

    /// The `role` that a service's recipe gives it.
    pub fn role_of(&self, service: &Service) -> Option<&str> {
        self.offer_of(service)?.role.as_deref()
    }

    pub(crate) fn offer_of(&self, service: &Service) -> Option<&Offer> {
        let mut offers = self.packages.iter().flat_map(|recipe| &recipe.services);
        offers.find(|offer| offer.names(service))
    }

    pub fn service_in_role(&self, role: &str) -> Option<&Service> {
        self.services.iter().find(|service| self.role_of(service) == Some(role))
    }

    /// The first port that a service has under this name.
    pub fn port(&self, name: &str) -> Option<u16> {
        self.services.iter().find_map(|service| Some(*service.ports.get(name)?.range.start()))
    }

    /// The vehicle's address on each of its links that has a fixed one.
    pub fn links(&self) -> BTreeMap<String, Ipv4Addr> {
        let tunnels =
            self.all_links().into_iter().filter(|link| link.is_virtual).flat_map(|link| link.fixed);
        let interfaces = self.network.iter().map(|it| (it.name.clone(), it.address));
        let interfaces = interfaces.chain(tunnels.map(|tunnel| (tunnel.name, tunnel.address)));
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
    let own = kernel.manifest.table(keys::recipe::TOP)?.subtable("build", keys::recipe::KERNEL)?;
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
