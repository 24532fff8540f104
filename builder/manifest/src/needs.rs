//! What a service needs: other services, kernel options and devices.

use vehicle_support::{Place, Result, closest};

use crate::files::{Content, File, check_image_path, last_word_on};
use crate::kconfig::{Setting, Settings, read_symbol};
use crate::keys;
use crate::node::Node;
use crate::{Service, Vehicle};

/// Each name has the place that asks for it.
#[derive(Debug, Clone, Default)]
pub(crate) struct Needs {
    services: Vec<(String, Place)>,
    kernel: Vec<(String, Place)>,
    pub devices: Vec<(String, Place)>,
    pub log: Option<bool>,
}

impl Needs {
    /// Adds those of a `needs` table.
    pub fn add(&mut self, node: &Node) -> Result<()> {
        let fields = node.table(keys::NEEDS)?;
        self.log = fields.optional("log", Node::boolean)?.or(self.log);
        for item in fields.or_default("services", Node::array)? {
            self.services.push((item.name()?, item.place.clone()));
        }
        for item in fields.or_default("kernel", Node::array)? {
            self.kernel.push((read_symbol(item)?, item.place.clone()));
        }
        for item in fields.or_default("devices", Node::array)? {
            let path = item.string()?;
            check_image_path(&path).map_err(|error| error.at(&item.place))?;
            self.devices.push((path, item.place.clone()));
        }
        Ok(())
    }
}

impl Vehicle {
    /// The names of the services whose programs start only when /log is there, or is given up.
    pub fn services_waiting_for_log(&self) -> Vec<&str> {
        let waits = |service: &&Service| {
            let own = self.manifest.find(&["services", &service.name, "needs", "log"]);
            let offered = || self.offer_of(service)?.needs.log;
            own.and_then(|node| node.boolean().ok()).or_else(offered).unwrap_or(true)
        };
        self.services.iter().filter(waits).map(|service| service.name.as_str()).collect()
    }
}

/// Meets the needs of the services that are on, or names the first that cannot be met. Gives the
/// services in the order in which to start them.
pub(crate) fn meet<'a>(
    services: Vec<(Service, Needs)>,
    settings: &mut Settings,
    files: impl Iterator<Item = &'a File> + Clone,
    has_hot_plug: bool,
) -> Result<Vec<Service>> {
    let (simulated, aboard): (Vec<_>, Vec<_>) =
        services.iter().map(|(service, _)| service).partition(|service| service.is_simulation);
    let names: Vec<_> = aboard.iter().map(|service| service.name.as_str()).collect();
    let is_on = |name: &String| names.contains(&name.as_str());
    let files = files.filter(|file| file.service.as_ref().is_none_or(is_on));
    for (service, needs) in &services {
        let name = &service.name;
        if let Some((other, place)) = needs.services.iter().find(|(other, _)| !is_on(other)) {
            let hint = match closest(other, names.iter().copied()) {
                _ if simulated.iter().any(|service| service.name == *other) => {
                    "that runs only in a simulation".to_owned()
                }
                Some(meant) => format!("did you mean `{meant}`?"),
                None => format!("set `services.{other} = true`, or switch {name} off"),
            };
            let message = format!("{name} needs the service `{other}`, which is not on");
            return Err(place.error(message).note(hint));
        }
        for (symbol, place) in &needs.kernel {
            switch_on(settings, name, symbol, place)?;
        }
        let is_missing = |(path, _): &&(String, Place)| {
            let may_come_later = has_hot_plug && path.starts_with("/dev/");
            !may_come_later && !has_device(files.clone(), path)
        };
        if let Some((path, place)) = needs.devices.iter().find(is_missing) {
            return Err(place
                .error(format!("{name} needs the device {path}, which the image lacks"))
                .note(format!(
                    "add `\"{path}\" = {{ device = \"c MAJOR:MINOR\" }}` under [files]"
                )));
        }
    }
    Ok(in_starting_order(services))
}

fn switch_on(settings: &mut Settings, service: &str, symbol: &str, place: &Place) -> Result<()> {
    match settings.find(symbol) {
        Some(off) if off.value == "n" => {
            let error = off.place.error(format!("{service} needs {symbol}, which is turned off"));
            return Err(error.note(format!("it says so at {place}")));
        }
        Some(_) => {}
        None => {
            let (symbol, value) = (symbol.to_owned(), "y".to_owned());
            settings.push(Setting { symbol, value, place: place.clone() });
        }
    }
    Ok(())
}

/// Whether the last word on `path` makes it a device, or a link that may lead to one.
fn has_device<'a>(files: impl Iterator<Item = &'a File>, path: &str) -> bool {
    let last = last_word_on(files, path);
    last.is_some_and(|file| matches!(file.content, Content::Device(_) | Content::Link(_)))
}

/// Each after those that it needs, and otherwise as they come. Some may need each other.
fn in_starting_order(mut waiting: Vec<(Service, Needs)>) -> Vec<Service> {
    fn start(index: usize, waiting: &mut Vec<(Service, Needs)>, started: &mut Vec<Service>) {
        let (service, needs) = waiting.remove(index);
        for (name, _) in &needs.services {
            if let Some(index) = waiting.iter().position(|(other, _)| other.name == *name) {
                start(index, waiting, started);
            }
        }
        started.push(service);
    }
    let mut started = Vec::new();
    while !waiting.is_empty() {
        start(0, &mut waiting, &mut started);
    }
    started
}
