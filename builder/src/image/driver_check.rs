//! Holds the built kernel to the board's device trees: each device that is promised, or that an
//! overlay brings, has a driver, and so has all that it cannot start without.

use std::collections::{BTreeSet, VecDeque};

use super::device_trees::DeviceTree;
use super::modules::Modules;
use crate::manifest::device_trees::Device;
use crate::plan::{COMPATIBLES, Plan};
use crate::run::Results;
use crate::run::fdt::{Fdt, Node};
use crate::run::match_tables;
use crate::support::{Error, Result, closest};

const FAULTS_SHOWN: usize = 12;

/// Properties that list suppliers, each with the supplier's count of the cells that follow it.
const LISTS: [(&str, &str); 11] = [
    ("clocks", "#clock-cells"),
    ("dmas", "#dma-cells"),
    ("gpio", "#gpio-cells"),
    ("gpios", "#gpio-cells"),
    ("interrupts-extended", "#interrupt-cells"),
    ("mboxes", "#mbox-cells"),
    ("nvmem-cells", "#nvmem-cell-cells"),
    ("phys", "#phy-cells"),
    ("power-domains", "#power-domain-cells"),
    ("pwms", "#pwm-cells"),
    ("resets", "#reset-cells"),
];
/// Properties that hold nothing but phandles.
const PLAIN: [&str; 3] = ["firmware", "mmc-pwrseq", "phy-handle"];
/// These make the kernel look at a node's children, and drive nothing.
const CONTAINERS: [&str; 5] =
    ["simple-bus", "simple-mfd", "syscon", "arm,amba-bus", "arm,primecell"];

/// The nodes that `node` names as its suppliers, each with the property that does so.
fn suppliers<'a>(tree: &'a Fdt, node: &'a Node) -> Vec<(&'a str, &'a Node)> {
    let mut found = Vec::new();
    for name in node.properties.keys().map(String::as_str) {
        let is_gpio = (name.ends_with("-gpios") || name.ends_with("-gpio"))
            && !name.ends_with("nr-gpios")
            && !node.properties.contains_key("gpio-hog");
        let listed = LISTS.iter().find(|(list, _)| *list == if is_gpio { "gpios" } else { name });
        let is_state = name.strip_prefix("pinctrl-").is_some_and(|n| n.parse::<u32>().is_ok());
        let is_plain = is_state || name.ends_with("-supply") || PLAIN.contains(&name);
        let is_hog = name == "gpios" && node.properties.contains_key("gpio-hog");
        let mut cells = node.cells(name);
        while let Some(phandle) = cells.next().filter(|_| is_plain || listed.is_some() && !is_hog) {
            // A zero stands for an entry that is left empty.
            let Some(supplier) = tree.by_phandle(phandle) else { continue };
            let count = listed.and_then(|(_, count)| supplier.cell(count)).unwrap_or(0);
            cells.by_ref().take(count as usize).for_each(drop);
            found.push((name, supplier));
        }
    }
    if node.properties.contains_key("interrupts") {
        let controller = tree.lineage(node).enumerate().find_map(|(depth, above)| {
            let is_controller = depth > 0 && above.properties.contains_key("#interrupt-cells");
            let named = || tree.by_phandle(above.cell("interrupt-parent")?);
            if is_controller { Some(above) } else { named() }
        });
        found.extend(controller.map(|controller| ("interrupts", controller)));
    }
    found
}

/// A node that needs a driver, and why.
struct Need<'a> {
    node: &'a Node,
    /// The node that was promised, or that an overlay brought.
    root: &'a Node,
    device: Option<&'a Device>,
    /// The node that needs this one, and the property that says so. `None` for a bus.
    user: Option<(&'a Node, Option<&'a str>)>,
}

impl Need<'_> {
    fn is_met(&self, drivers: &BTreeSet<String>) -> bool {
        let all: Vec<_> = self.node.strings("compatible").collect();
        // What a bus finds by asking the device is not matched by these strings.
        let is_probed = |name: &str| {
            let id = name.strip_prefix("usb").or(name.strip_prefix("pci")).unwrap_or_default();
            let is_id = |c: char| c.is_ascii_hexdigit() || ",.".contains(c);
            name.starts_with("ethernet-phy-") || id.contains(',') && id.chars().all(is_id)
        };
        let is_bus = matches!(self.user, Some((_, None)));
        let may_be_container = is_bus || all.iter().all(|name| CONTAINERS.contains(name));
        let is_driven = |name: &&str| match CONTAINERS.contains(name) {
            true => may_be_container,
            false => is_probed(name) || drivers.contains(&name.to_ascii_lowercase()),
        };
        all.is_empty() || all.iter().any(is_driven)
    }

    fn fault(&self, tree: &str) -> Error {
        let names: Vec<_> = self.node.strings("compatible").map(|it| format!("\"{it}\"")).collect();
        let (path, names) = (&self.node.path, names.join(" or "));
        let root = match self.device {
            Some(Device { node, description: Some(text), .. }) => format!("`{node}` ({text})"),
            _ => format!("{}, which an overlay brings,", self.root.path),
        };
        let error = Error::new(match self.user {
            None => format!("{root} has no driver: in {tree} it is {names}"),
            Some((user, how)) => format!(
                "{root} lacks a driver for {names}: in {tree} that is {path}, {} of {}",
                how.map_or("the bus".to_owned(), |property| format!("in the `{property}`")),
                user.path
            ),
        });
        self.device.iter().fold(error, |error, device| error.at(&device.place))
    }
}

fn faults(
    name: &str,
    [plain, tree]: &[Fdt; 2],
    devices: &[Device],
    drivers: &BTreeSet<String>,
) -> Vec<Error> {
    let named = devices.iter().filter_map(|device| Some((tree.find(&device.node)?, device)));
    let (promised, exempt): (Vec<_>, Vec<_>) =
        named.partition(|(_, device)| device.description.is_some());
    let is_brought = |node: &&Node| {
        !plain.find(&node.path).is_some_and(|was| {
            plain.is_enabled(was) && was.strings("compatible").eq(node.strings("compatible"))
        })
    };
    let promised = promised.into_iter().map(|(node, device)| (node, Some(device)));
    let roots = promised.chain(tree.nodes().filter(is_brought).map(|node| (node, None)));
    let mut open: VecDeque<_> = roots
        .filter(|(node, _)| tree.is_enabled(node))
        .map(|(node, device)| Need { node, root: node, device, user: None })
        .collect();
    let (mut seen, mut faults) = (BTreeSet::new(), Vec::new());
    while let Some(need) = open.pop_front() {
        let (node, is_bus) = (need.node, matches!(need.user, Some((_, None))));
        let is_exempt = exempt.iter().any(|(other, _)| other.path == node.path);
        if node.path == "/" || is_exempt || !seen.insert((&node.path, is_bus)) {
            continue;
        }
        if !need.is_met(drivers) {
            seen.insert((&node.path, !is_bus));
            faults.push(need.fault(name));
        }
        // The kernel does not wait for a supplier that is disabled.
        let supplied =
            suppliers(tree, node).into_iter().filter(|(_, other)| tree.is_enabled(other));
        let supplied = supplied.map(|(how, other)| (other, Some(how)));
        for (other, how) in supplied.chain(tree.parent(node).map(|bus| (bus, None))) {
            open.push_back(Need { node: other, user: Some((node, how)), ..need });
        }
    }
    faults
}

/// A device must be in one of the trees, and enabled there. A board's trees can differ that much.
fn check_presence(device: &Device, trees: &[[Fdt; 2]]) -> Result<()> {
    let (name, applied) = (&device.node, || trees.iter().map(|[_, applied]| applied));
    let mut found = applied().filter_map(|tree| Some(tree.is_enabled(tree.find(name)?))).peekable();
    if found.peek().is_none() {
        let error = device.place.error(format!("no device tree of the board has a node `{name}`"));
        let paths = applied().flat_map(Fdt::nodes).map(|node| node.path.as_str());
        return Err(match closest(name, applied().flat_map(Fdt::labels).chain(paths)) {
            Some(guess) => error.note(format!("did you mean `{guess}`?")),
            None => error,
        });
    }
    if !found.any(|is_enabled| is_enabled) {
        let error = device.place.error(format!("`{name}` is disabled in the board's device trees"));
        return Err(error.note(format!("to do without it, set `kernel.devices.{name} = false`")));
    }
    Ok(())
}

pub fn check(
    plan: &Plan<'_>,
    results: &Results,
    trees: &[DeviceTree],
    modules: &Modules<'_>,
) -> Result<()> {
    if trees.is_empty() {
        return Ok(());
    }
    let built_in = results.of(plan, &plan.vehicle.kernel.name).read(COMPATIBLES)?;
    let mut drivers =
        BTreeSet::from_iter(String::from_utf8_lossy(&built_in).lines().map(Into::into));
    for module in modules.values() {
        drivers.extend(match_tables::compatibles(&module.bytes)?);
    }
    let parse = |tree: &DeviceTree| [Fdt::parse(&tree.plain), Fdt::parse(&tree.applied)];
    let parsed = Vec::from_iter(trees.iter().map(parse));
    let devices = &plan.vehicle.device_trees().devices;
    let mut promised = devices.iter().filter(|device| device.description.is_some());
    promised.try_for_each(|device| check_presence(device, &parsed))?;

    let pairs = trees.iter().zip(&parsed);
    let mut all = pairs.flat_map(|(tree, pair)| faults(&tree.name, pair, devices, &drivers));
    let Some(mut error) = all.next() else { return Ok(()) };
    for other in all.by_ref().take(FAULTS_SHOWN) {
        error = error.note(format!("also, {}", other.message()));
    }
    if let more @ 1.. = all.count() {
        error = error.note(format!("and {more} more"));
    }
    Err(error
        .note("switch the driver on under [kernel.config]; its source has that string")
        .note("`false` for a node's label or path under [kernel.devices] exempts it"))
}
