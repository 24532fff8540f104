//! `[firmware]`: files that drivers load, picked from a recipe that holds many.

use std::collections::BTreeMap;

use vehicle_support::{Place, Result};

use crate::fields::Fields;
use crate::files::check_image_path;
use crate::node::Node;
use crate::recipe::Install;
use crate::{Board, Recipe, keys};

/// Where the kernel looks for firmware.
pub const FOLDER: &str = "/lib/firmware";

/// The files that are asked of one recipe.
pub(crate) struct Request<'a> {
    pub place: &'a Place,
    files: Vec<&'a Node>,
}

/// By recipe. A vehicle adds to its board's lists, or takes one back with `false`.
pub(crate) fn read_all<'a>(
    board: &'a Board,
    vehicle: Fields<'a>,
) -> Result<BTreeMap<&'a str, Request<'a>>> {
    let mut requests = BTreeMap::new();
    for top in [board.manifest.table(keys::board::TOP)?, vehicle] {
        for (name, node) in top.optional("firmware", Node::map)?.into_iter().flatten() {
            if node.is_off() {
                requests.remove(name.as_str());
            } else {
                let empty = Request { place: &node.key_place, files: Vec::new() };
                requests.entry(name.as_str()).or_insert(empty).files.extend(node.array()?);
            }
        }
    }
    requests.retain(|_, request| !request.files.is_empty());
    Ok(requests)
}

impl Request<'_> {
    /// Has `recipe` install the files.
    pub(crate) fn add_to(&self, recipe: &mut Recipe) -> Result<()> {
        let Some(folder) = recipe.firmware_folder() else {
            return Err(self
                .place
                .error(format!("the recipe `{}` holds no firmware", recipe.name))
                .note("one that does has `kind = \"files\"` and `firmware` under [build]"));
        };
        for node in &self.files {
            let name = node.inner_path()?;
            let path = format!("{FOLDER}/{name}");
            check_image_path(&path).map_err(|error| error.at(&node.place))?;
            recipe.install.retain(|install| install.path != path);
            recipe.install.push(Install {
                path,
                from: format!("{folder}/{name}"),
                mode: 0o644,
                check_instructions: false,
                links: Vec::new(),
                services: Vec::new(),
                place: node.place.clone(),
            });
        }
        Ok(())
    }
}
