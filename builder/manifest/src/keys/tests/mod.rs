//! Holds the readers, the manual and the programs aboard to what is declared.

mod manual;
mod programs;
mod readers;

use std::path::Path;

use super::{Key, Shape};
use crate::services::Offer;
use crate::{DISTRIBUTION, Kind, Project, Recipe};

const ROOTS: [(Kind, &[Key]); 3] = [
    (Kind::Vehicle, super::vehicle::TOP),
    (Kind::Board, super::board::TOP),
    (Kind::Recipe, super::recipe::TOP),
];

fn distribution() -> &'static Path {
    Path::new(DISTRIBUTION)
}

/// The keys of a table, or of each table in a list or a map. None for a plain value.
fn keys_below(shape: &Shape) -> Vec<&'static Key> {
    match *shape {
        Shape::Table(keys) => keys.iter().collect(),
        Shape::Tables(tables) => {
            let mut all: Vec<&Key> = Vec::new();
            for key in tables.iter().copied().flatten() {
                if all.iter().all(|other| other.name != key.name) {
                    all.push(key);
                }
            }
            all
        }
        Shape::List(inner)
        | Shape::Each(_, inner)
        | Shape::OrOff(inner)
        | Shape::Either(_, inner) => keys_below(inner),
        _ => Vec::new(),
    }
}

/// Every key below `keys`, at any depth, with the keys that lead to it.
fn walk(keys: Vec<&'static Key>) -> Vec<Vec<&'static Key>> {
    let mut paths = Vec::new();
    for key in keys {
        paths.push(vec![key]);
        paths
            .extend(walk(keys_below(&key.shape)).iter().map(|below| [&[key], &below[..]].concat()));
    }
    paths
}

/// The services of the built-in recipes.
fn offers() -> Vec<Offer> {
    let project = Project::open(distribution(), distribution()).unwrap();
    let load = |name: &String| Recipe::load(&project, name).unwrap().services;
    project.names(Kind::Recipe).iter().flat_map(load).collect()
}
