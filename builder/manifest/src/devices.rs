//! Devices that come and go: `[serial]`, `log.label`, and the service that looks after them.

use serde::Serialize;
use vehicle_support::{Place, Result};

use crate::files::last_word_on;
use crate::node::Node;
use crate::{Recipe, Service, Vehicle, keys};

/// The role of the service that mounts /dev, names devices and brings interfaces up.
const ROLE: &str = "devices";
/// How the names start that the kernel or that service gives out in /dev.
const TAKEN_STEMS: [&str; 12] = [
    "bus", "card", "gpiochip", "i2c-", "input", "mmcblk", "nvme", "ptmx", "rtc", "serial", "tty",
    "watchdog",
];

/// A name in /dev for the USB serial adapter that matches all that is given.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SerialName {
    pub name: String,
    pub serial_number: Option<String>,
    pub port: Option<String>,
    pub channel: u32,
}

impl SerialName {
    fn read(name: &str, node: &Node) -> Result<Self> {
        let fields = node.table(keys::vehicle::SERIAL)?;
        let own = Self {
            name: name.to_owned(),
            serial_number: fields.optional("serial_number", read_serial_number)?,
            port: fields.optional("port", read_port)?,
            channel: fields.integer("channel")?,
        };
        if own.serial_number.is_none() && own.port.is_none() {
            let message = format!("`{}` needs a `serial_number` or a `port`", node.name);
            return Err(node.key_place.error(message).note("`ls /dev/serial/*` aboard shows both"));
        }
        Ok(own)
    }
}

fn read_serial_number(node: &Node) -> Result<String> {
    node.parsed("a quoted text of 1 to 63 printable ASCII characters, with no comma", |text| {
        let is_sound = text.chars().all(|letter| matches!(letter, ' '..='~') && letter != ',');
        // Aboard, spaces in the adapter's own become the same.
        let word = Vec::from_iter(text.split_whitespace()).join("_");
        (is_sound && (1..=63).contains(&word.len())).then_some(word)
    })
}

fn read_port(node: &Node) -> Result<String> {
    node.parsed("a USB port as the kernel names it, such as \"1-1.2\"", |text| {
        let (bus, ports) = text.split_once('-')?;
        let is_number = |part: &str| {
            part.parse::<u8>().is_ok_and(|number| number > 0 && number.to_string() == part)
        };
        (is_number(bus) && ports.split('.').all(is_number)).then(|| text.to_owned())
    })
}

fn read_label(node: &Node) -> Result<String> {
    node.parsed("an ext4 label of 1 to 16 bytes, with no space", |text| {
        let is_word = !text.contains(|letter: char| letter.is_whitespace() || letter.is_control());
        (is_word && (1..=16).contains(&text.len())).then(|| text.to_owned())
    })
}

/// The service in that role, unless the vehicle has a program of its own under the name.
pub(crate) fn manager<'a>(
    mut services: impl Iterator<Item = &'a Service>,
    packages: &[Recipe],
) -> Option<&'a Service> {
    services.find(|service| {
        let mut offers = packages.iter().flat_map(|recipe| &recipe.services);
        offers.any(|offer| offer.role.as_deref() == Some(ROLE) && offer.is_run_by(service))
    })
}

impl Vehicle {
    /// Whether /dev is the kernel's, and devices are taken up as they are plugged in.
    pub fn has_hot_plug(&self) -> bool {
        manager(self.services.iter(), &self.packages).is_some()
    }

    pub fn serial_names(&self) -> Vec<SerialName> {
        // Loading the vehicle has shown that these read.
        let nodes = self.serial_nodes().unwrap_or_default().into_iter();
        nodes.filter_map(|(name, node)| SerialName::read(name, node).ok()).collect()
    }

    /// The label of the disk that /log is on, if that is not the card.
    pub fn log_label(&self) -> Option<String> {
        read_label(self.label_node()?).ok()
    }

    fn serial_nodes(&self) -> Result<Vec<(&str, &Node)>> {
        self.manifest.table(keys::vehicle::TOP)?.named("serial")
    }

    fn label_node(&self) -> Option<&Node> {
        self.manifest.find(&["log", "label"]).filter(|node| !node.is_off())
    }
}

pub(crate) fn check(vehicle: &Vehicle) -> Result<()> {
    let architecture = vehicle.board.cpu.architecture();
    if let Some(service) = manager(vehicle.services.iter(), &vehicle.packages)
        && architecture.has_x86_code
        && architecture.bits == 32
    {
        let message = format!("{} is not available on {}", service.name, architecture.title);
        return Err(service.place.error(message).note("there /dev has the nodes of [files]"));
    }
    let needs_hot_plug = |key: &str, place: &Place| match vehicle.has_hot_plug() {
        true => Ok(()),
        false => Err(place
            .error(format!("`{key}` needs a service that takes devices up as they come"))
            .note("that is `services.devd`, on any board but 32-bit x86")),
    };
    for (name, node) in vehicle.serial_nodes()? {
        SerialName::read(name, node)?;
        needs_hot_plug(&node.name, &node.key_place)?;
        let path = format!("/dev/{name}");
        if last_word_on(vehicle.board.files.iter().chain(&vehicle.files), &path).is_some() {
            return Err(node.key_place.error(format!("{path} is under [files] already")));
        }
        if let Some(stem) = TAKEN_STEMS.iter().find(|stem| is_of_family(name, stem)) {
            let error = node.key_place.error(format!("{path} may be another device's name"));
            return Err(error.note(format!("choose one that does not start with `{stem}`")));
        }
    }
    if let Some(node) = vehicle.label_node() {
        read_label(node)?;
        if vehicle.log_device.is_none() {
            let error = node.key_place.error("`log.label` is given, but the vehicle has no /log");
            return Err(error.note("`log.label = false` takes it back"));
        }
        if !vehicle.has_card_format_2() {
            let error = node.key_place.error("`log.label` needs a board with `disk.table`");
            return Err(error.note("on other boards /log is the card's second partition"));
        }
    }
    let main = vehicle.manifest.find(&["can"]);
    let further = vehicle.manifest.find(&["can", "buses"]).and_then(|node| node.map().ok());
    let buses = main.into_iter().chain(further.into_iter().flat_map(|table| table.values()));
    for node in buses.filter_map(|bus| bus.find(&["device"])).filter(|node| !node.is_off()) {
        needs_hot_plug(&node.name, &node.key_place)?;
    }
    Ok(())
}

/// `card1` and `ttyS0` are of their stems' families, and `cardinal` is not.
fn is_of_family(name: &str, stem: &str) -> bool {
    name.strip_prefix(stem).is_some_and(|rest| !rest.starts_with(char::is_lowercase))
}

pub(crate) fn is_kernels_name(name: &str) -> bool {
    TAKEN_STEMS.iter().any(|stem| is_of_family(name, stem))
}
