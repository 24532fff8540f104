//! The `[debian]` section: packages and Python wheels for the image.

use vehicle_support::{Place, Result};

use crate::fields::{Fields, is_debian_package};
use crate::files::Content;
use crate::node::Node;
use crate::requirements::{self, Requirement};
use crate::{Project, Recipe, Vehicle, keys};

/// The most that one list may name. What they depend on does not count.
const MAX_PACKAGES: usize = 1000;

/// A package that a manifest asks for.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Wanted {
    pub name: String,
    pub version: Option<String>,
    pub place: Place,
}

impl Wanted {
    pub fn new(name: &str, place: &Place) -> Self {
        Self { name: name.to_owned(), version: None, place: place.clone() }
    }

    fn read(node: &Node) -> Result<Self> {
        node.parsed("a Debian package, such as \"python3\", or \"NAME=VERSION\"", |text| {
            let (name, version) = text.split_once('=').map_or((text, None), |(a, b)| (a, Some(b)));
            let is_version = |version: &str| {
                version.starts_with(|c: char| c.is_ascii_digit())
                    && version.chars().all(|c| c.is_ascii_alphanumeric() || ".+~:-".contains(c))
            };
            (is_debian_package(name) && version.is_none_or(is_version)).then(|| Self {
                version: version.map(str::to_owned),
                ..Self::new(name, &node.place)
            })
        })
    }

    /// As apt takes it.
    pub fn word(&self) -> String {
        match &self.version {
            Some(version) => format!("{}={version}", self.name),
            None => self.name.clone(),
        }
    }
}

#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Selection {
    pub packages: Vec<Wanted>,
    /// The packages that count as installed, and so are never brought in by another.
    pub omit: Vec<String>,
    /// Patterns of the paths that are left out.
    pub exclude: Vec<String>,
    pub components: Vec<String>,
    /// What any recipe that builds against Debian needs, and one with C++ besides.
    pub c_packages: Vec<Wanted>,
    pub cxx_packages: Vec<Wanted>,
}

/// A list's items, less those that a later `"-ITEM"` takes out.
fn items<'a>(fields: Fields<'a>, key: &str) -> Result<Vec<&'a Node>> {
    let mut kept: Vec<&Node> = Vec::new();
    let stem = |text: &str| text.split('=').next().unwrap_or_default().to_owned();
    for item in fields.or_default(key, Node::array)? {
        let text = item.string()?;
        let removed = text.strip_prefix('-');
        let (count, named) = (kept.len(), stem(removed.unwrap_or(&text)));
        kept.retain(|other| other.string().is_ok_and(|other| stem(&other) != named));
        match removed {
            None if kept.len() == MAX_PACKAGES => {
                return Err(item
                    .place
                    .error(format!("`{}` has more than {MAX_PACKAGES} items", item.name)));
            }
            None => kept.push(item),
            Some(name) if kept.len() == count => {
                return Err(item.place.error(format!(
                    "`{name}` is not in `{}`, so it cannot be taken out",
                    item.name
                )));
            }
            Some(_) => {}
        }
    }
    Ok(kept)
}

fn list<T>(fields: Fields<'_>, key: &str, read: fn(&Node) -> Result<T>) -> Result<Vec<T>> {
    items(fields, key)?.into_iter().map(read).collect()
}

pub(crate) fn read_packages(fields: Fields<'_>, key: &str) -> Result<Vec<Wanted>> {
    list(fields, key, Wanted::read)
}

fn read_pattern(node: &Node) -> Result<String> {
    node.parsed("a path that starts with `/`, with `*` for any text", |text| {
        (text.len() > 1 && text.starts_with('/')).then(|| text.trim_end_matches('/').to_owned())
    })
}

impl Vehicle {
    fn debian_section(&self) -> Result<Fields<'_>> {
        self.manifest.table(keys::vehicle::TOP)?.subtable("debian", keys::vehicle::DEBIAN)
    }

    pub fn debian(&self) -> Result<Selection> {
        let fields = self.debian_section()?;
        Ok(Selection {
            packages: read_packages(fields, "packages")?,
            omit: list(fields, "omit", Node::debian_package)?,
            exclude: list(fields, "exclude", read_pattern)?,
            components: list(fields, "components", Node::name)?,
            c_packages: read_packages(fields, "c_packages")?,
            cxx_packages: read_packages(fields, "cxx_packages")?,
        })
    }

    fn requirements_node(&self) -> Option<&Node> {
        self.manifest.find(&["debian", "requirements"]).filter(|node| !node.is_off())
    }

    pub fn has_requirements(&self) -> bool {
        self.requirements_node().is_some()
    }

    /// The Python wheels that it asks for.
    pub fn requirements(&self, project: &Project) -> Result<Vec<Requirement>> {
        let Some(node) = self.requirements_node() else { return Ok(Vec::new()) };
        let text =
            project.read_text(&project.input(node)?).map_err(|error| error.at(&node.place))?;
        requirements::parse(&text)
    }

    /// Whether its image has files of Debian's packages.
    pub fn has_debian_packages(&self) -> bool {
        self.debian().is_ok_and(|selection| !selection.packages.is_empty())
            || self.packages.iter().any(Recipe::builds_against_debian)
    }

    /// Whether its image is a fair part of the RAM, on a board whose kernel has tmpfs.
    pub(crate) fn is_large(&self) -> bool {
        const LARGE_BYTES: usize = 16 << 20;
        let sizes = self.files.iter().map(|file| match &file.content {
            Content::Bytes(bytes) => bytes.len(),
            _ => 0,
        });
        self.has_debian_packages() || self.has_card_format_2() && sizes.sum::<usize>() > LARGE_BYTES
    }

    /// Debian's name for the board's processor. `asked` is the place that needs it.
    pub fn debian_architecture(&self, asked: &Place) -> Result<&'static str> {
        let architecture = self.board.cpu.architecture();
        architecture.debian.ok_or_else(|| {
            asked
                .error(format!("Debian has no packages for the {}", self.board.cpu.name))
                .note(format!("on {}, build the program from a recipe", architecture.title))
        })
    }

    /// The least RAM that its computer has, and where that is said.
    pub fn memory_mb(&self) -> Result<Option<(u32, Place)>> {
        let own = self.manifest.table(keys::vehicle::TOP)?;
        let board = self.board.manifest.table(keys::board::TOP)?;
        let read = |top: Fields<'_>| {
            top.optional("memory_mb", |node| Ok((top.integer("memory_mb")?, node.place.clone())))
        };
        Ok(read(own)?.or(read(board)?))
    }
}

pub(crate) fn check(project: &Project, vehicle: &Vehicle) -> Result<()> {
    vehicle.memory_mb()?;
    let selection = vehicle.debian()?;
    if let Some(first) = selection.packages.first() {
        vehicle.debian_architecture(&first.place)?;
    }
    for recipe in vehicle.packages.iter().filter(|recipe| recipe.builds_against_debian()) {
        vehicle.debian_architecture(recipe.place_of("build"))?;
    }
    if let Some(node) = vehicle.requirements_node() {
        node.string()?;
        if project.reads_sources {
            vehicle.requirements(project)?;
        }
        if selection.packages.is_empty() {
            let error = node.key_place.error("wheels need Python, and the image has no packages");
            return Err(error.note("add \"python3\" to `debian.packages`"));
        }
    }
    Ok(())
}
