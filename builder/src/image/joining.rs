//! Keeps the code that several programs share from being packed more than once.

use std::collections::{BTreeMap, BTreeSet};

use super::tree::{Body, Data, Entry};
use crate::manifest::Recipe;

/// A file with another mode is meant to be apart.
const PROGRAM_MODE: u32 = 0o755;

/// Puts each of a recipe's joined programs in the place of its parts, if most of those are there,
/// and the first among them.
pub fn join_programs(entries: &mut BTreeMap<String, Entry>, own: &Recipe) {
    for joined in &own.install {
        let Some(parts) = own.replaces.get(&joined.path) else { continue };
        let programs = entries.iter_mut().filter(|(_, entry)| entry.mode == PROGRAM_MODE);
        let found = programs.filter_map(|(path, entry)| {
            let Body::File(Data::Built { recipe, name }) = &mut entry.body else { return None };
            let index = parts.iter().position(|part| part == name && *recipe == own.name)?;
            (index == 0 || path.ends_with(&format!("/{name}"))).then_some(name)
        });
        let found: Vec<_> = found.collect();
        let has_first = found.iter().any(|name| parts.first() == Some(name));
        if has_first && 2 * BTreeSet::from_iter(&found).len() > parts.len() {
            found.into_iter().for_each(|name| name.clone_from(&joined.from));
        }
        parts.iter().chain([&joined.from]).for_each(|name| link_twins(entries, &own.name, name));
    }
}

/// Where a program lies at several paths, all but the first become links to it.
fn link_twins(entries: &mut BTreeMap<String, Entry>, own_recipe: &str, program: &str) {
    let mut twins = entries.iter_mut().filter(|(_, entry)| match &entry.body {
        Body::File(Data::Built { recipe, name }) => {
            (recipe.as_str(), name.as_str(), entry.mode) == (own_recipe, program, PROGRAM_MODE)
        }
        _ => false,
    });
    let Some((first, _)) = twins.next() else { return };
    for (_, entry) in twins {
        entry.body = Body::Link(first.clone());
        entry.mode = 0o777;
    }
}
