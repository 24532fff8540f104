//! A recipe's `[hosts.RELEASE]`: what differs where the builder runs on another release of Debian.

use std::sync::LazyLock;
use std::{env, fs};

use vehicle_support::Result;

use crate::node::{Merge, Node, Value};

/// Such as `debian-13`.
static RELEASE: LazyLock<String> = LazyLock::new(|| {
    env::var("VEHICLE_BUILDER_HOST").ok().filter(|name| !name.is_empty()).unwrap_or_else(|| {
        let text = fs::read_to_string("/etc/os-release").unwrap_or_default();
        let value = |key| text.lines().find_map(|line| line.strip_prefix(key)).unwrap_or_default();
        format!("{}-{}", value("ID="), value("VERSION_ID=")).replace('"', "")
    })
});

/// Lays this host's table over the recipe, but not over what a child of its recipe has said.
pub(crate) fn apply(recipe: &mut Node) -> Result<()> {
    let Some(hosts) = recipe.take("hosts") else { return Ok(()) };
    hosts.map()?.values().try_for_each(|table| table.map().map(drop))?;
    let (Some(own), Value::Table(top)) = (hosts.find(&[&RELEASE]), &mut recipe.value) else {
        return Ok(());
    };
    for (key, node) in own.map()? {
        match top.get_mut(key) {
            Some(old) if old.generation > node.generation => {}
            Some(old) if key != "source" => old.merge(node.clone(), |_| Merge::Usual, &[]),
            _ => drop(top.insert(key.clone(), node.clone())),
        }
    }
    Ok(())
}
