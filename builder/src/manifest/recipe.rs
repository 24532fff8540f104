//! A recipe: where a package's source is, how it is built, and what it puts into the image.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;

use super::fields::Fields;
use super::files::{check_image_path, read_mode};
use super::node::Node;
use super::services::Offer;
use super::{Kind, Project};
use crate::support::{Error, Place, Result, Text, digest, files};

const MAX_PATCH_BYTES: u64 = 64 << 20;

/// A SHA-256 digest that a file must have, and where that was said.
#[derive(Debug, Clone)]
pub struct Checksum {
    pub sha256: String,
    pub place: Place,
}

#[derive(Debug, Clone)]
pub struct Debian {
    pub package: String,
    pub version: String,
    /// What the versions that may stand in for a vanished one start with.
    pub series: Option<String>,
    /// The archive inside a binary package. Without it, `package` is a source package.
    pub file: Option<String>,
    pub checksum: Checksum,
}

#[derive(Debug, Clone)]
pub enum Source {
    /// An archive that is fetched. At least one of the two is given.
    Remote {
        debian: Option<Debian>,
        url: Option<(String, Checksum)>,
    },
    Archive {
        path: PathBuf,
        checksum: Checksum,
    },
    /// The parts of a folder that `include` names, or all of it.
    Folder {
        path: PathBuf,
        include: Vec<String>,
    },
}

#[derive(Debug, Clone)]
pub struct OverlayFile {
    pub path: PathBuf,
    pub sha256: String,
}

#[derive(Debug, Clone)]
pub struct Patch {
    pub bytes: Vec<u8>,
    /// The same, for messages. A patch need not be UTF-8.
    pub text: Arc<Text>,
}

impl Patch {
    pub fn name(&self) -> String {
        self.text.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }
}

#[derive(Debug, Clone, Serialize)]
pub enum Build {
    Kernel { args: Vec<String> },
    C(CBuild),
    Cargo(CargoBuild),
}

/// The kinds `autotools` and `make`.
#[derive(Debug, Clone, Serialize)]
pub struct CBuild {
    /// `None` for plain make.
    pub configure: Option<Vec<String>>,
    /// The arguments of each run of make.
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
}

#[derive(Debug, Clone)]
pub struct Install {
    pub path: String,
    /// The file that the build leaves.
    pub from: String,
    pub mode: u32,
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
    pub source: Source,
    /// Files that are laid over the source before it is patched, by their paths in it.
    pub overlay: BTreeMap<String, OverlayFile>,
    pub patches: Vec<Patch>,
    pub build: Build,
    /// Library recipes, each with the place that asks for it.
    pub depends: Vec<(String, Place)>,
    /// Programs that the build runs, with the Debian package of each.
    pub host: BTreeMap<String, String>,
    pub install: Vec<Install>,
    pub(super) services: Vec<Offer>,
}

pub(super) const KEYS: &[&str] = &[
    "description",
    "license",
    "source",
    "overlays",
    "patches",
    "depends",
    "host",
    "build",
    "install",
    "services",
];
pub(super) const KERNEL_KEYS: &[&str] = &["kind", "args", "fragments", "config"];

impl Recipe {
    pub(super) fn load(project: &Project, name: &str) -> Result<Self> {
        let manifest = project.load(Kind::Recipe, name)?.root;
        let top = manifest.fields(KEYS)?;
        top.optional("description", Node::string)?;
        let depends = top.or_default("depends", Node::array)?.iter();
        let services = top.named("services")?.into_iter();
        let host = top.named("host")?.into_iter();
        let install = top.optional("install", Node::map)?.into_iter().flatten();
        Ok(Self {
            name: name.to_owned(),
            license: top.optional("license", Node::string)?,
            source: read_source(top.require("source")?)?,
            overlay: read_overlays(top)?,
            patches: read_patches(project, top)?,
            build: read_build(top.require("build")?)?,
            depends: depends.map(|n| Ok((n.name()?, n.place.clone()))).collect::<Result<_>>()?,
            host: host
                .map(|(program, node)| Ok((program.to_owned(), node.debian_package()?)))
                .collect::<Result<_>>()?,
            install: install
                .filter(|(_, node)| !node.is_off())
                .map(|(path, node)| read_install(path, node))
                .collect::<Result<_>>()?,
            services: services
                .map(|(name, node)| Offer::read(name, node))
                .collect::<Result<_>>()?,
            manifest,
        })
    }

    /// Where the manifest has a top-level `key`, for errors about it.
    pub fn place_of(&self, key: &str) -> &Place {
        let node = self.manifest.map().ok().and_then(|table| table.get(key));
        &node.unwrap_or(&self.manifest).key_place
    }
}

fn read_overlays(fields: Fields<'_>) -> Result<BTreeMap<String, OverlayFile>> {
    let mut overlay = BTreeMap::new();
    for node in fields.or_default("overlays", Node::array)? {
        let folder = node.host_path()?;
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

pub(super) fn read_patches(project: &Project, fields: Fields<'_>) -> Result<Vec<Patch>> {
    let read = |path: &Path| {
        let bytes = files::read_limited(path, MAX_PATCH_BYTES)?;
        let text = Text::new(path, &project.root, String::from_utf8_lossy(&bytes).into_owned());
        Ok(Patch { bytes, text })
    };
    let listed = fields.or_default("patches", Node::array)?.iter();
    listed.map(|node| read(&node.host_path()?).map_err(|e: Error| e.at(&node.place))).collect()
}

fn read_checksum(node: &Node) -> Result<Checksum> {
    let sha256 = node.parsed("64 hexadecimal digits, as `sha256sum` prints them", |text| {
        Some(text.to_ascii_lowercase()).filter(|text| digest::is_valid(text))
    })?;
    Ok(Checksum { sha256, place: node.place.clone() })
}

fn read_source(node: &Node) -> Result<Source> {
    let fields = node.fields(&["url", "sha256", "debian", "path", "include"])?;
    let refuse = |keys: &[&str], reason: &str| match keys.iter().find_map(|key| fields.get(key)) {
        Some(extra) => Err(extra.key_place.error(format!("`{}` {reason}", extra.name))),
        None => Ok(()),
    };
    let path = fields.optional("path", Node::host_path)?;
    if let Some(path) = path.clone().filter(|path| path.is_dir()) {
        refuse(&["url", "debian", "sha256"], "does not go with a `path` that is a folder")?;
        let include = fields.or_default("include", Node::array)?.iter().map(Node::inner_path);
        return Ok(Source::Folder { path, include: include.collect::<Result<_>>()? });
    }
    refuse(&["include"], "goes only with a `path` that is a folder")?;
    if let Some(path) = path {
        refuse(&["url", "debian"], "does not go with `path`")?;
        return Ok(Source::Archive { path, checksum: read_checksum(fields.require("sha256")?)? });
    }
    let url = fields.optional("url", |url| {
        let url = url.parsed("an http:// or https:// URL", |text| {
            (text.starts_with("http://") || text.starts_with("https://")).then(|| text.to_owned())
        })?;
        Ok((url, read_checksum(fields.require("sha256")?)?))
    })?;
    let debian = fields.optional("debian", |node| read_debian(node, fields.get("sha256")))?;
    if url.is_none() && debian.is_none() {
        return Err(node.key_place.error("`source` needs a `url`, a `debian` package or a `path`"));
    }
    Ok(Source::Remote { debian, url })
}

fn read_debian(node: &Node, upstream_sha256: Option<&Node>) -> Result<Debian> {
    let fields = node.fields(&["package", "version", "series", "file", "sha256"])?;
    let checksum = fields.require("sha256").or_else(|error| upstream_sha256.ok_or(error))?;
    Ok(Debian {
        package: fields.require("package")?.debian_package()?,
        version: fields.require("version")?.string()?,
        series: fields.optional("series", Node::string)?,
        file: fields.optional("file", Node::inner_path)?,
        checksum: read_checksum(checksum)?,
    })
}

fn read_build(node: &Node) -> Result<Build> {
    let c_keys = ["kind", "make", "cflags", "library", "configure"];
    let cargo_keys = ["kind", "crates", "profile", "rustflags"];
    let any = node.fields(&[KERNEL_KEYS, &c_keys[1..], &cargo_keys[1..]].concat())?;
    Ok(match any.require("kind")?.one_of(&["kernel", "cargo", "autotools", "make"])? {
        "kernel" => {
            Build::Kernel { args: node.fields(KERNEL_KEYS)?.or_default("args", Node::strings)? }
        }
        "cargo" => {
            let fields = node.fields(&cargo_keys)?;
            let crates = fields.or_default("crates", Node::array)?.iter().map(Node::name);
            Build::Cargo(CargoBuild {
                crates: crates.collect::<Result<_>>()?,
                profile: fields.optional("profile", Node::name)?.unwrap_or("release".to_owned()),
                rustflags: fields.or_default("rustflags", Node::strings)?,
            })
        }
        kind => {
            let configures = kind == "autotools";
            let fields = node.fields(if configures { &c_keys } else { &c_keys[..4] })?;
            let make =
                fields.optional("make", |n| n.array()?.iter().map(Node::strings).collect())?;
            Build::C(CBuild {
                configure: configures.then_some(fields.or_default("configure", Node::strings)?),
                make: make.unwrap_or_else(|| vec![Vec::new()]),
                cflags: fields.or_default("cflags", Node::strings)?,
                library: fields.or_default("library", Node::boolean)?,
            })
        }
    })
}

fn read_install(path: &str, node: &Node) -> Result<Install> {
    check_image_path(path).map_err(|error| error.at(&node.key_place))?;
    let fields = node.fields(&["from", "mode", "links", "service"])?;
    let mut links = Vec::new();
    for link in fields.or_default("links", Node::array)? {
        check_image_path(&link.string()?).map_err(|error| error.at(&link.place))?;
        links.push(link.string()?);
    }
    Ok(Install {
        path: path.to_owned(),
        from: fields.require("from")?.inner_path()?,
        mode: fields.optional("mode", read_mode)?.unwrap_or(0o755),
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
