//! Loadable kernel modules: whether a vehicle has any, and `kernel.modules`.

use vehicle_support::{Place, Result};

use crate::node::Node;
use crate::{Recipe, Vehicle, is_name};

/// One of `kernel.modules`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Request {
    /// As [`canonical`] spells it.
    pub name: String,
    pub parameters: String,
    pub place: Place,
}

/// The kernel takes `-` and `_` for the same in the names of modules and their parameters.
pub fn canonical(name: &str) -> String {
    name.replace('-', "_")
}

fn read_request(node: &Node) -> Result<Request> {
    node.parsed("a module's name and any parameters, such as \"dummy numdummies=2\"", |text| {
        let (name, parameters) = text.trim().split_once(' ').unwrap_or((text.trim(), ""));
        (is_name(name) && !text.contains(char::is_control)).then(|| Request {
            name: canonical(name.strip_suffix(".ko").unwrap_or(name)),
            parameters: parameters.trim().to_owned(),
            place: node.place.clone(),
        })
    })
}

impl Vehicle {
    /// The board's `kernel.modules` and then the vehicle's. The last word on a module holds.
    pub fn module_requests(&self) -> Result<Vec<Request>> {
        let mut requests: Vec<Request> = Vec::new();
        for manifest in [&self.board.manifest, &self.manifest] {
            let list = manifest.find(&["kernel", "modules"]).map(Node::array).transpose()?;
            for node in list.unwrap_or_default() {
                let request = read_request(node)?;
                requests.retain(|earlier| earlier.name != request.name);
                requests.push(request);
            }
        }
        Ok(requests)
    }

    fn can_load_modules(&self) -> bool {
        let mut settings = self.settings.iter();
        settings.any(|setting| setting.symbol == "CONFIG_MODULES" && setting.value == "y")
    }

    /// Whether any of the kernel's own options is built as a module.
    pub fn has_modular_options(&self) -> bool {
        self.can_load_modules() && self.settings.iter().any(|setting| setting.value == "m")
    }

    pub fn has_modules(&self) -> bool {
        self.has_modular_options() || self.packages.iter().any(Recipe::is_module)
    }
}

/// Refuses what shows without building anything.
pub(crate) fn check(vehicle: &Vehicle) -> Result<()> {
    let own = vehicle.packages.iter().find(|recipe| recipe.is_module());
    if let Some(recipe) = own.filter(|_| !vehicle.can_load_modules()) {
        let manifests = [&vehicle.manifest, &vehicle.board.manifest];
        let asked = manifests.iter().find_map(|node| node.find(&["packages", &recipe.name]));
        return Err(asked
            .map_or(recipe.place_of("build"), |node| &node.key_place)
            .error(format!("`{}` is a kernel module, but CONFIG_MODULES is off", recipe.name))
            .note("set `CONFIG_MODULES = \"y\"` under [kernel.config]"));
    }
    match vehicle.module_requests()?.first() {
        Some(Request { name, place, .. }) if !vehicle.has_modules() => Err(place
            .error(format!("no module named `{name}` is built"))
            .note("nothing is: set CONFIG_MODULES to \"y\", and the driver's option to \"m\"")),
        _ => Ok(()),
    }
}
