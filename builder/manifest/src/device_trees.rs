//! A board's device trees, and the devices in them that must have a driver.

use std::collections::BTreeMap;

use vehicle_support::{Error, Place, Result, is_shell_safe};

use crate::fields::Fields;
use crate::node::Node;
use crate::overlays::{self, Overlay};
use crate::{Board, Project, keys};

/// One of `[kernel.device_trees]`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct TreeSource {
    /// What the boot loader asks for: U-Boot's `fdtfile`.
    pub name: String,
    /// Below the kernel's `arch/ARCH/boot/dts`.
    pub path: String,
    pub place: Place,
}

impl TreeSource {
    /// The last part of its name, which no other tree of the board has.
    pub fn file_name(&self) -> &str {
        self.name.rsplit('/').next().unwrap_or(&self.name)
    }
}

/// One of `[kernel.devices]`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Device {
    /// A node's label, or its path.
    pub node: String,
    /// `None` where a manifest says `false`: the node is then never checked.
    pub description: Option<String>,
    pub place: Place,
}

#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct DeviceTrees {
    pub trees: Vec<TreeSource>,
    /// In the order in which they are applied.
    pub overlays: Vec<Overlay>,
    pub devices: Vec<Device>,
}

impl DeviceTrees {
    /// `own` is the vehicle's `[kernel]`.
    pub(crate) fn read(project: &Project, board: &Board, own: Fields<'_>) -> Result<Self> {
        let top = board.manifest.table(keys::board::TOP)?;
        let kernel = top.subtable("kernel", keys::board::KERNEL)?;
        let overlay = own
            .optional("overlays", Node::map)?
            .into_iter()
            .flatten()
            .find(|(_, node)| !node.is_off());
        let trees = kernel.or_default("device_trees", read_trees)?;
        if let Some((_, node)) = overlay.filter(|_| trees.is_empty()) {
            return Err(treeless(board, &node.key_place));
        }
        let all = Self {
            trees,
            devices: read_devices([kernel, own])?,
            overlays: overlays::read_all(project, kernel, own)?,
        };
        let mut asked = all.overlays.iter().map(|overlay| &overlay.place);
        match asked.next().or(all.devices.first().map(|device| &device.place)) {
            Some(place) if all.trees.is_empty() => Err(treeless(board, place)),
            _ => Ok(all),
        }
    }
}

fn treeless(board: &Board, asked: &Place) -> Error {
    let error = asked.error(format!("the board `{}` has no device tree", board.name));
    error.note("a board names its trees under [kernel.device_trees]")
}

fn read_trees(table: &Node) -> Result<Vec<TreeSource>> {
    let is_plain = |path: &str| {
        let is_part = |part: &str| !part.is_empty() && !part.starts_with(['.', '-']);
        path.chars().all(is_shell_safe) && path.split('/').all(is_part)
    };
    let mut trees: Vec<TreeSource> = Vec::new();
    for (name, node) in table.map()?.iter().filter(|(_, node)| !node.is_off()) {
        if !is_plain(name) || !name.ends_with(".dtb") {
            let message = format!("`{name}` is not a name such as \"vendor/board.dtb\"");
            return Err(node.key_place.error(message));
        }
        let path = node.parsed("a path such as \"vendor/board.dts\"", |path| {
            let is_tree = path.ends_with(".dts") || path.ends_with(".dtb");
            (is_tree && is_plain(path)).then(|| path.to_owned())
        })?;
        let tree = TreeSource { name: name.clone(), path, place: node.place.clone() };
        if let Some(rival) = trees.iter().find(|rival| rival.file_name() == tree.file_name()) {
            let message = format!("`{name}` and `{}` have the same file name", rival.name);
            return Err(node.key_place.error(message));
        }
        trees.push(tree);
    }
    Ok(trees)
}

fn read_devices(sections: [Fields<'_>; 2]) -> Result<Vec<Device>> {
    let mut devices = BTreeMap::new();
    for section in sections {
        for (name, node) in section.optional("devices", Node::map)?.into_iter().flatten() {
            let description = (!node.is_off()).then(|| node.string()).transpose()?;
            let place = node.key_place.clone();
            devices.insert(name, Device { node: name.clone(), description, place });
        }
    }
    Ok(devices.into_values().collect())
}
