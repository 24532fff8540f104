//! A recipe: where a package's source is, how it is built, and what it puts into the image.

mod source;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use crate::build::Build;
use crate::can::TimingCommands;
use crate::compiling::Compiling;
use crate::device_trees::DeviceTrees;
use crate::drivers::{self, Driver};
use crate::fields::Fields;
use crate::files::{check_image_path, read_mode};
use crate::keys::recipe as keys;
use crate::node::Node;
use crate::patch::{self, Patch};
use crate::services::Offer;
use crate::{Kind, Project, deprecated, hosts};
use source::{read_git, read_source};
use vehicle_support::{Place, Result, digest, files};

pub use source::{Checksum, Debian, Git, Source, is_git_url};

#[derive(Debug, Clone)]
pub struct OverlayFile {
    pub path: PathBuf,
    pub sha256: String,
}

#[derive(Debug, Clone)]
pub struct Install {
    pub path: String,
    /// The file that the build leaves.
    pub from: String,
    pub mode: u32,
    /// Off for a program that asks the CPU what it has before it uses an instruction.
    pub check_instructions: bool,
    /// Further paths, which become symbolic links to `path`.
    pub links: Vec<String>,
    /// If there are any, the file stays out of an image that has none of these services.
    pub services: Vec<String>,
    pub place: Place,
}

#[derive(Debug, Clone)]
pub struct Recipe {
    pub name: String,
    pub manifest: Node,
    pub license: Option<String>,
    /// Set if the recipe has never been built. It says what is known to be missing.
    pub untested: Option<String>,
    pub source: Source,
    pub git: Option<Git>,
    /// Files that are laid over the source before it is patched, by their paths in it.
    pub overlay: BTreeMap<String, OverlayFile>,
    pub patches: Vec<Patch>,
    pub build: Build,
    pub compiling: Compiling,
    /// Library recipes, each with the place that asks for it.
    pub depends: Vec<(String, Place)>,
    /// Programs that the build runs, with the Debian package of each.
    pub host: BTreeMap<String, String>,
    pub install: Vec<Install>,
    pub(crate) services: Vec<Offer>,
    /// By the name of the CAN controller.
    pub(crate) can_timing: BTreeMap<String, TimingCommands>,
    pub(crate) drivers: Vec<Driver>,
    /// What a vehicle's kernel builds beside its image.
    pub(crate) device_trees: DeviceTrees,
    /// By the path of an entry of `install`: the programs that it can stand for.
    pub replaces: BTreeMap<String, Vec<String>>,
    /// The part of Debian that has the source, if not `main`.
    pub debian_component: Option<String>,
    /// The architecture that a binary package is for, if that need not be the host's.
    pub debian_architecture: Option<String>,
    /// The files that the vehicle's card takes from the build.
    pub card_files: BTreeSet<String>,
}

impl Recipe {
    pub(crate) fn load(project: &Project, name: &str) -> Result<Self> {
        let mut manifest = project.load(Kind::Recipe, name)?.root;
        hosts::apply(&mut manifest)?;
        let top = manifest.table(keys::TOP)?;
        top.optional("description", Node::string)?;
        let depends = top.or_default("depends", Node::array)?.iter();
        let services = top.named("services")?.into_iter();
        let host = top.named("host")?.into_iter();
        let install = top.optional("install", Node::map)?.into_iter().flatten();
        let install: Vec<_> = install.filter(|(_, node)| !node.is_off()).collect();
        let mut build = Build::read(top.require("build")?)?;
        let replaces = install.iter().filter_map(|(path, node)| {
            Some(node.find(&["replaces"])?.strings().map(|parts| ((*path).clone(), parts)))
        });
        let replaces = replaces.collect::<Result<_>>()?;
        let install = install.into_iter().map(|(path, node)| read_install(path, node, &mut build));
        let install = install.collect::<Result<_>>()?;
        let can_timing = top.named("can_timing")?.into_iter();
        let patches = patch::read_all(project, top)?;
        if let Some(condition) = patches.iter().find_map(|patch| patch.linux.as_ref())
            && !matches!(build, Build::Kernel(_))
        {
            return Err(condition.place.error("only a kernel's patches can depend on its version"));
        }
        let debian = || top.subtable("source", keys::SOURCE)?.subtable("debian", keys::DEBIAN);
        let source = read_source(project, top.require("source")?)?;
        let mut recipe = Self {
            name: name.to_owned(),
            untested: read_untested(top.get("untested"))?,
            license: top.optional("license", Node::string)?,
            git: read_git(top.subtable("source", keys::SOURCE)?)?,
            compiling: Compiling::read(top.require("build")?, &source)?,
            source,
            overlay: read_overlays(project, top)?,
            patches,
            build,
            depends: depends.map(|n| Ok((n.name()?, n.place.clone()))).collect::<Result<_>>()?,
            host: host
                .map(|(program, node)| Ok((program.to_owned(), node.debian_package()?)))
                .collect::<Result<_>>()?,
            install,
            services: services
                .map(|(name, node)| Offer::read(name, node))
                .collect::<Result<_>>()?,
            can_timing: can_timing
                .map(|(name, node)| Ok((name.to_lowercase(), TimingCommands::read(node)?)))
                .collect::<Result<_>>()?,
            replaces,
            device_trees: DeviceTrees::default(),
            drivers: top.or_default("drivers", drivers::read_all)?,
            debian_component: debian()?.optional("component", Node::name)?,
            debian_architecture: debian()?.optional("architecture", Node::name)?,
            card_files: BTreeSet::new(),
            manifest,
        };
        deprecated::drop_powerd_link(&mut recipe.install);
        deprecated::follow_moved_crates(&mut recipe);
        Ok(recipe)
    }

    /// Whether it is of the kind `module`, which [`Self::build`] gives as one run of make.
    pub fn is_module(&self) -> bool {
        let kind = self.manifest.find(&["build", "kind"]);
        kind.is_some_and(|kind| kind.string().is_ok_and(|kind| kind == "module"))
    }

    pub fn builds_against_debian(&self) -> bool {
        self.compiling.debian_packages.is_some()
    }

    /// The folder of its source that `[firmware]` picks files from.
    pub fn firmware_folder(&self) -> Option<String> {
        self.manifest.find(&["build", "firmware"])?.inner_path().ok()
    }

    /// The file in its source that tells the licence of each firmware file.
    pub fn copyright_file(&self) -> Option<String> {
        self.manifest.find(&["build", "copyright"])?.inner_path().ok()
    }

    /// Whether a file stays out of an image that has no kernel modules.
    pub fn is_for_modules(&self, install: &Install) -> bool {
        let flag = self.manifest.find(&["install", &install.path, "for_modules"]);
        flag.is_some_and(|flag| !flag.is_off())
    }

    /// The files that the archive and the card take from the build.
    pub fn outputs(&self) -> impl Iterator<Item = &str> {
        let installed = self.install.iter().map(|install| &install.from);
        installed.chain(&self.card_files).map(String::as_str)
    }

    /// Where the manifest has a top-level `key`, for errors about it.
    pub fn place_of(&self, key: &str) -> &Place {
        let node = self.manifest.map().ok().and_then(|table| table.get(key));
        &node.unwrap_or(&self.manifest).key_place
    }
}

pub fn read_untested(node: Option<&Node>) -> Result<Option<String>> {
    let text = node.filter(|node| !node.is_off()).map(Node::string).transpose()?;
    Ok(text.map(|text| text.split_whitespace().collect::<Vec<_>>().join(" ")))
}

fn read_overlays(project: &Project, fields: Fields<'_>) -> Result<BTreeMap<String, OverlayFile>> {
    let mut overlay = BTreeMap::new();
    for node in fields.or_default("overlays", Node::array)?.iter().filter(|_| project.reads_sources)
    {
        let folder = project.input(node)?;
        if !folder.is_dir() {
            return Err(node.wanted("a folder, whose files go to the same paths in the source"));
        }
        for name in files::list(&folder)? {
            let path = folder.join(&name);
            let sha256 = digest::of_file(&path).map_err(|error| error.at(&node.place))?;
            overlay.insert(name.to_string_lossy().into_owned(), OverlayFile { path, sha256 });
        }
    }
    Ok(overlay)
}

/// Also adds the crate that the entry names to `build`.
fn read_install(path: &str, node: &Node, build: &mut Build) -> Result<Install> {
    check_image_path(path).map_err(|error| error.at(&node.key_place))?;
    let fields = node.table(keys::INSTALL)?;
    if let Some(node) = fields.get("crate") {
        let Build::Cargo(cargo) = build else {
            return Err(node.key_place.error("`crate` goes only with the build kind `cargo`"));
        };
        let name = node.name()?;
        if !cargo.crates.contains(&name) {
            cargo.crates.push(name);
        }
    }
    fields.boolean("for_modules")?;
    let mut links = Vec::new();
    for link in fields.or_default("links", Node::array)? {
        check_image_path(&link.string()?).map_err(|error| error.at(&link.place))?;
        links.push(link.string()?);
    }
    Ok(Install {
        path: path.to_owned(),
        from: fields.require("from")?.inner_path()?,
        mode: read_mode(&*fields.value("mode")?)?,
        check_instructions: fields.boolean("check_instructions")?,
        links,
        services: match fields.get("service") {
            Some(node) if node.array().is_ok() => {
                node.array()?.iter().map(Node::name).collect::<Result<_>>()?
            }
            single => Vec::from_iter(single.map(Node::name).transpose()?),
        },
        place: node.key_place.clone(),
    })
}
