//! Finds pins that overlays give to two devices. The kernel would start only the first to ask.

use std::collections::BTreeMap;

use crate::run::fdt::{Fdt, Node};

/// The pins of a device's default state, each as its controller's path and its name there.
fn pins<'a>(tree: &'a Fdt, device: &Node) -> Vec<(&'a str, String)> {
    let mut found = Vec::new();
    for group in device.cells("pinctrl-0").filter_map(|phandle| tree.by_phandle(phandle)) {
        let mut above = tree.lineage(group).skip(1);
        let Some(controller) = above.find(|node| node.properties.contains_key("compatible")) else {
            continue;
        };
        let mut add = |pin: String| found.push((controller.path.as_str(), pin));
        for (name, value) in &group.properties {
            if name == "pins" && value.first().is_some_and(u8::is_ascii_graphic) {
                group.strings(name).for_each(|pin| add(pin.to_owned()));
            } else if name == "brcm,pins" {
                group.cells(name).for_each(|pin| add(pin.to_string()));
            } else if name == "pinctrl-single,pins" {
                let step = 1 + controller.cell("#pinctrl-cells").unwrap_or(1) as usize;
                group.cells(name).step_by(step).for_each(|offset| add(format!("{offset:#x}")));
            }
        }
    }
    found
}

/// A pin, and the paths of two enabled devices that claim it.
pub type Clash = (String, [String; 2]);

pub fn clashes(tree: &Fdt) -> Vec<Clash> {
    let (mut owners, mut found) = (BTreeMap::new(), Vec::new());
    let users = tree.nodes().filter(|node| node.properties.contains_key("pinctrl-0"));
    for device in users.filter(|node| tree.is_enabled(node)) {
        for pin in pins(tree, device) {
            let rival =
                owners.insert(pin.clone(), &device.path).filter(|path| **path != device.path);
            found.extend(rival.map(|rival| (pin.1, [rival.clone(), device.path.clone()])));
        }
    }
    found
}
