//! A project folder, the distribution beneath it, and `extends` across the two.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::fields::{NAME_RULE, is_name};
use crate::keys::FORMAT;
use crate::node::{Merge, Node, Value};
use vehicle_support::{Context, Error, Place, Result, Text, suggest};

/// The longest chain of `extends`.
const MAX_GENERATIONS: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Vehicle,
    Board,
    Recipe,
    Fragment,
}

impl Kind {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Vehicle => "vehicle",
            Self::Board => "board",
            Self::Recipe => "recipe",
            Self::Fragment => "kernel fragment",
        }
    }

    /// The folder that holds this kind, and what follows a name to make a path in it.
    fn layout(self) -> (&'static str, &'static str) {
        match self {
            Self::Vehicle => ("vehicles", ".toml"),
            Self::Board => ("boards", ".toml"),
            Self::Recipe => ("recipes", "/recipe.toml"),
            Self::Fragment => ("kernel/fragments", ".config"),
        }
    }

    pub fn path(self, layer: &Path, name: &str) -> PathBuf {
        let (folder, suffix) = self.layout();
        layer.join(folder).join(format!("{name}{suffix}"))
    }
}

fn merge_rule(path: &[&str]) -> Merge {
    match path {
        ["files" | "install" | "checks" | "serial", _] | ["source"] => Merge::Replace,
        ["disk", "files", _] => Merge::Replace,
        ["kernel" | "build", "fragments" | "patches"] | ["overlays" | "patches"] => Merge::Append,
        ["firmware", _] => Merge::Append,
        ["debian", key] if *key != "requirements" => Merge::Append,
        ["can"] => Merge::Either(&["bitrate", "sample_point_percent"], &["btr0", "btr1"]),
        _ => Merge::Usual,
    }
}

/// A manifest with all that it extends merged in.
pub struct Merged {
    pub root: Node,
    /// Set if the manifest itself says that it is only there to be extended.
    pub is_abstract: Option<Place>,
    /// Whether the manifest itself says that it is to be left out unless it is named.
    pub is_example: bool,
}

/// The checkout that this program was compiled in, for tests.
pub const DISTRIBUTION: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

pub struct Project {
    pub root: PathBuf,
    /// The project first, then the distribution.
    layers: Vec<PathBuf>,
    read: Mutex<BTreeSet<PathBuf>>,
    /// Whether recipes' sources, overlays and patches are looked at.
    pub(crate) reads_sources: bool,
}

impl Project {
    pub fn open(root: &Path, distribution: &Path) -> Result<Self> {
        let root = root.canonicalize().cannot("open the project folder", root)?;
        let beneath = distribution.canonicalize().cannot("open the distribution", distribution)?;
        let mut layers = vec![root.clone(), beneath];
        layers.dedup();
        Ok(Self { root, layers, read: Mutex::default(), reads_sources: true })
    }

    /// For a tool that builds nothing. Recipes then have no patches and no overlays, and their
    /// sources need not be there.
    pub fn without_sources(self) -> Self {
        Self { reads_sources: false, ..self }
    }

    pub fn distribution(&self) -> &Path {
        &self.layers[self.layers.len() - 1]
    }

    /// The files and folders that have been read so far, but for recipes' source folders.
    pub fn inputs(&self) -> MutexGuard<'_, BTreeSet<PathBuf>> {
        self.read.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The file or folder that a manifest names, noted among the [`Self::inputs`].
    pub(crate) fn input(&self, node: &Node) -> Result<PathBuf> {
        self.inputs().insert(node.written_path()?);
        node.host_path()
    }

    pub fn out_folder(&self, vehicle: &str) -> PathBuf {
        self.root.join("out").join(vehicle)
    }

    pub fn read_text(&self, path: &Path) -> Result<Arc<Text>> {
        self.inputs().insert(path.to_owned());
        Text::read(path, &self.root)
    }

    pub fn names(&self, kind: Kind) -> Vec<String> {
        let (folder, suffix) = kind.layout();
        let mut names = BTreeSet::new();
        for layer in &self.layers {
            for entry in fs::read_dir(layer.join(folder)).into_iter().flatten().flatten() {
                let file = entry.file_name().to_string_lossy().into_owned();
                let name = file.strip_suffix(suffix).unwrap_or(&file);
                if is_name(name) && kind.path(layer, name).is_file() {
                    names.insert(name.to_owned());
                }
            }
        }
        names.into_iter().collect()
    }

    /// The vehicles that "all" stands for.
    pub fn fleet(&self) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for name in self.names(Kind::Vehicle) {
            let merged = self.load(Kind::Vehicle, &name)?;
            if merged.is_abstract.is_none() && !merged.is_example {
                names.push(name);
            }
        }
        Ok(names)
    }

    /// The file for `name` in the topmost layer that has one.
    pub fn find(&self, kind: Kind, name: &str) -> Result<PathBuf> {
        self.candidates(kind, name).next().ok_or_else(|| {
            // A path, as a shell completes it, stands for the name in it.
            let bare = name.rsplit('/').next().unwrap_or(name).trim_end_matches(kind.layout().1);
            let hint =
                if is_name(bare) { suggest(bare, &self.names(kind)) } else { NAME_RULE.to_owned() };
            Error::new(format!("there is no {} named `{name}`", kind.noun())).note(hint)
        })
    }

    fn candidates(&self, kind: Kind, name: &str) -> impl Iterator<Item = PathBuf> {
        let paths = self.layers.iter().map(move |layer| kind.path(layer, name));
        paths.filter(|path| is_name(name) && path.exists())
    }

    pub fn load(&self, kind: Kind, name: &str) -> Result<Merged> {
        let mut chain: Vec<Node> = Vec::new();
        let (mut is_abstract, mut is_example) = (None, false);
        let own_name = name;
        let (mut name, mut path) = (name.to_owned(), self.find(kind, name)?);
        loop {
            let mut node = Node::parse(&self.read_text(&path)?)?;
            check_format(node.take("format"))?;
            if let Some(flag) = node.take("abstract")
                && flag.boolean()?
                && chain.is_empty()
            {
                is_abstract = Some(flag.place);
            }
            if let Some(flag) = node.take("example") {
                is_example |= flag.boolean()? && chain.is_empty();
            }
            if !chain.is_empty() {
                node.take("description");
            }
            // Otherwise a boat would take the updates of every vehicle that extends its new name.
            if name != own_name
                && let Value::Table(keys) = &mut node.value
                && let Some(update) = keys.get_mut("update")
            {
                update.take("former_names");
            }
            let extends = node.take("extends");
            if kind == Kind::Recipe {
                node = self.with_parts(node)?;
            }
            chain.push(node);
            let Some(extends) = extends else { break };

            // A manifest that extends its own name means the one in the layer beneath.
            let parent = extends.name()?;
            let beneath = self.candidates(kind, &parent).skip_while(|it| *it != path).nth(1);
            path = match beneath.filter(|_| parent == name) {
                Some(beneath) => beneath,
                None => self.find(kind, &parent).map_err(|error| error.at(&extends.place))?,
            };
            name = parent;
            check_chain(&chain, &path).map_err(|error| error.at(&extends.place))?;
        }

        let mut root = chain.pop().expect("the chain holds the manifest itself");
        for (generation, mut child) in (1..).zip(chain.into_iter().rev()) {
            child.set_generation(generation);
            root.merge(child, merge_rule, &[]);
        }
        Ok(Merged { root, is_abstract, is_example })
    }

    /// Lays a recipe over its `parts`: files that hold more of its keys.
    fn with_parts(&self, mut recipe: Node) -> Result<Node> {
        let Some(parts) = recipe.take("parts") else { return Ok(recipe) };
        let mut whole = Node { value: Value::Table(BTreeMap::new()), ..parts.clone() };
        for path in parts.array()? {
            let text = self.input(path).and_then(|path| self.read_text(&path));
            let mut part = Node::parse(&text.map_err(|error| error.at(&path.place))?)?;
            check_format(part.take("format"))?;
            if let Some(key) = part.take("extends").or_else(|| part.take("parts")) {
                let error = key.key_place.error(format!("a part cannot have `{}`", key.name));
                return Err(error.note(format!("it is a part of {}", path.place)));
            }
            whole.merge(part, merge_rule, &[]);
        }
        whole.merge(recipe, merge_rule, &[]);
        Ok(whole)
    }
}

fn check_format(format: Option<Node>) -> Result<()> {
    match format {
        Some(node) if i64::from(node.integer(1..=u32::MAX)?) > FORMAT => Err(node
            .wanted(format_args!("at most {FORMAT}"))
            .note("this manifest was written for a newer vehicle-builder")),
        _ => Ok(()),
    }
}

fn check_chain(chain: &[Node], next: &Path) -> Result<()> {
    let texts = || chain.iter().map(|node| &node.place.text);
    if let Some(start) = texts().position(|text| text.path == next) {
        let names: Vec<&str> = texts().skip(start).map(|text| text.name.as_str()).collect();
        let error = Error::new("`extends` goes round in a loop");
        return Err(error.note(format!("{} -> {}", names.join(" -> "), names[0])));
    }
    if chain.len() >= MAX_GENERATIONS {
        return Err(Error::new(format!("`extends` chains more than {MAX_GENERATIONS} manifests")));
    }
    Ok(())
}
