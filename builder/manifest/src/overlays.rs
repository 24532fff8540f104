//! `[kernel.overlays]`: device tree overlays as source, with their parameters.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use vehicle_support::{Place, Result, Text, suggest};

use crate::fields::Fields;
use crate::node::{Merge, Node, Value};
use crate::{NAME_RULE, Project, is_name};

const FOLDER: &str = "kernel/overlays";

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Overlay {
    pub name: String,
    pub source: Arc<Text>,
    /// The files beside the source that it includes, directly or not, by their names.
    pub included: BTreeMap<String, Arc<Text>>,
    /// The preprocessor's names and values for the parameters that are given.
    pub defines: BTreeMap<String, u32>,
    pub place: Place,
}

/// The board's overlays and then the vehicle's, each in the order in which they are written.
pub(crate) fn read_all(
    project: &Project,
    board: Fields<'_>,
    vehicle: Fields<'_>,
) -> Result<Vec<Overlay>> {
    let family = board.optional("overlay_family", Node::name)?;
    let mut asked: Vec<(&String, Node)> = Vec::new();
    for section in [board, vehicle] {
        let mut own =
            Vec::from_iter(section.optional("overlays", Node::map)?.into_iter().flatten());
        own.sort_by_key(|(_, node)| (node.generation, node.key_place.offset()));
        for (name, node) in own {
            match asked.iter_mut().find(|(known, _)| *known == name) {
                Some((_, boards)) if boards.map().is_ok() && node.boolean().unwrap_or(false) => {}
                Some((_, boards)) => boards.merge(node.clone(), |_| Merge::Usual, &[]),
                None => asked.push((name, node.clone())),
            }
        }
    }
    // A tool that builds nothing carries no overlays.
    asked.retain(|(_, node)| !node.is_off() && project.reads_sources);
    asked.iter().map(|(name, node)| read(project, family.as_deref(), name, node)).collect()
}

fn read(project: &Project, family: Option<&str>, name: &str, node: &Node) -> Result<Overlay> {
    let place = node.key_place.clone();
    if !is_name(name) {
        return Err(place.error(format!("`{name}` is not a name")).note(NAME_RULE));
    }
    let mut keys = match &node.value {
        Value::Boolean(_) => BTreeMap::new(),
        Value::Table(table) => table.clone(),
        _ => return Err(node.wanted("true, false or a table")),
    };
    let source = match keys.remove("source") {
        Some(source) => {
            project.read_text(&project.input(&source)?).map_err(|error| error.at(&source.place))?
        }
        None => find(project, family, name, &place)?,
    };
    let mut included = BTreeMap::new();
    add_included(project, &source, &mut included)?;
    let texts = || included.values().chain([&source]);
    let known: BTreeSet<_> = texts().flat_map(|text| operands(text, "ifndef")).collect();
    let mut defines = BTreeMap::new();
    for (key, value) in &keys {
        let Some(define) = known.iter().find(|known| known.eq_ignore_ascii_case(key)) else {
            let mut choices: Vec<_> = known.iter().map(|known| known.to_lowercase()).collect();
            choices.push("source".to_owned());
            return Err(value
                .key_place
                .error(format!("the overlay `{name}` has no parameter `{key}`"))
                .note(suggest(key, &choices))
                .note(format!("{} declares each with `#ifndef`", source.name)));
        };
        if defines.insert((*define).to_owned(), value.integer(0..=u32::MAX)?).is_some() {
            return Err(value.key_place.error(format!("`{key}` is given in two spellings")));
        }
    }
    Ok(Overlay { name: name.to_owned(), source, included, defines, place })
}

/// The overlay of the board's family in the topmost layer that has it.
fn find(project: &Project, family: Option<&str>, name: &str, asked: &Place) -> Result<Arc<Text>> {
    let layers = [&project.root, project.distribution()];
    let folders = family.map(|family| layers.map(|layer| layer.join(FOLDER).join(family)));
    let folders = || folders.iter().flatten();
    let mut paths = folders().map(|folder| folder.join(format!("{name}.dts")));
    if let Some(path) = paths.find(|path| path.exists()) {
        return project.read_text(&path).map_err(|error| error.at(asked));
    }
    let entries = folders().flat_map(std::fs::read_dir).flatten().flatten();
    let known: BTreeSet<_> = entries
        .filter_map(|entry| Some(entry.file_name().to_str()?.strip_suffix(".dts")?.to_owned()))
        .collect();
    Err(asked
        .error(format!("this board has no overlay named `{name}`"))
        .note(suggest(name, &Vec::from_iter(known)))
        .note(format!("for one of your own, write `{name} = {{ source = \"FILE.dts\" }}`")))
}

/// The first word after each `#DIRECTIVE`.
fn operands<'a>(text: &'a Text, directive: &'a str) -> impl Iterator<Item = &'a str> {
    text.content.lines().filter_map(move |line| {
        let rest = line.trim_start().strip_prefix('#')?.trim_start().strip_prefix(directive)?;
        rest.split_whitespace().next()
    })
}

/// A name that is not beside `text` is left for the preprocessor to find in the kernel's tree.
fn add_included(
    project: &Project,
    text: &Text,
    included: &mut BTreeMap<String, Arc<Text>>,
) -> Result<()> {
    let quoted = operands(text, "include").filter_map(|word| word.strip_prefix('"'));
    for name in quoted.filter_map(|word| word.split('"').next()).filter(|name| is_name(name)) {
        let path = text.path.parent().unwrap_or(Path::new("")).join(name);
        if path.is_file() && !included.contains_key(name) {
            let file = project.read_text(&path)?;
            included.insert(name.to_owned(), Arc::clone(&file));
            add_included(project, &file, included)?;
        }
    }
    Ok(())
}
