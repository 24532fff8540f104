//! The `[services.NAME]` sections: of a recipe, which offers a service, and of a vehicle, which
//! switches it on and sets it, or has one of its own.

mod offer;
mod section;

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::ops::RangeInclusive;

use serde::Serialize;
use vehicle_settings::Settings;
use vehicle_support::{Place, Result};

pub use offer::Offer;
pub(crate) use section::{lay_under, read_all};

use crate::keys;
use crate::links::Job;
use crate::needs::Needs;
use crate::node::{Node, Value};

#[derive(Debug, Clone)]
pub struct Ports {
    pub range: RangeInclusive<u16>,
    pub is_udp: bool,
}

#[derive(Debug, Serialize)]
pub struct Service {
    pub name: String,
    /// With a `KEY=VALUE` word for each setting.
    pub command: Vec<String>,
    pub nice: i32,
    /// Whether it runs only in a simulation, and is never aboard.
    #[serde(skip)]
    pub is_simulation: bool,
    /// The ports that it listens on, by name.
    #[serde(skip)]
    pub ports: BTreeMap<String, Ports>,
    /// The addresses that it gives the vehicle, by the link's name.
    #[serde(skip)]
    pub links: BTreeMap<String, Ipv4Addr>,
    /// The devices that it needs for itself, and where each is named.
    #[serde(skip)]
    pub devices: Vec<(String, Place)>,
    /// The CAN interfaces that it has by default, and so expects /init to bring up, by setting.
    #[serde(skip)]
    pub buses: Vec<(String, String)>,
    /// The settings that the vehicle leaves at their recipe's values.
    #[serde(skip)]
    pub defaults: BTreeMap<String, Node>,
    /// Where the vehicle asks for it.
    #[serde(skip)]
    pub place: Place,
}

fn read_command(node: &Node) -> Result<Vec<String>> {
    match &node.value {
        Value::String(_) => Ok(vec!["/bin/sh".to_owned(), "-c".to_owned(), node.string()?]),
        Value::Array(words) if !words.is_empty() => node.strings(),
        _ => Err(node.wanted("a shell command, or an array that starts with a program")),
    }
}

impl Service {
    /// Calls `read` with the settings, just as the service gets them aboard.
    pub fn with_settings<T>(
        &self,
        read: impl FnOnce(&Settings<'_>) -> vehicle_settings::Result<T>,
    ) -> Result<T> {
        let words: Vec<_> = self.command.iter().map(String::as_bytes).collect();
        read(&Settings(&words)).map_err(|fatal| self.place.error(String::from_utf8_lossy(&fatal.0)))
    }

    fn for_job(job: &Job, offers: &[&Offer]) -> Result<Option<(Self, Needs)>> {
        let offer = offers.iter().find(|offer| offer.does(job)).ok_or_else(|| {
            let message = format!(
                "this needs a service with the role `{}`, and no package has one",
                job.role
            );
            job.place.error(message).note("extend `base`")
        })?;
        let name = job.link.iter().fold(offer.name.clone(), |name, link| format!("{name}-{link}"));
        let (place, key_place) = (job.place.clone(), job.place.clone());
        let switch = Node {
            value: Value::Boolean(true),
            name: name.clone(),
            key_place,
            place,
            generation: 0,
        };
        Ok(Self::read(&name, &switch, Some(offer))?.map(|(mut service, needs)| {
            service.command.extend(job.words.clone());
            service.devices.extend(job.device.clone());
            (service, needs)
        }))
    }

    /// Gives `None` for a service that is switched off.
    fn read(name: &str, node: &Node, offer: Option<&Offer>) -> Result<Option<(Self, Needs)>> {
        let declared = offer.map_or(&[][..], |offer| &offer.settings);
        let bare = Node { value: Value::Table(BTreeMap::new()), ..node.clone() };
        let table = if matches!(node.value, Value::Boolean(true)) { &bare } else { node };
        let names = declared.iter().map(|setting| setting.name.as_str());
        let fields = table.table_with(names.clone(), keys::vehicle::SERVICE)?;
        if !fields.boolean("enabled")? {
            return Ok(None);
        }
        let command =
            fields.require("command").or_else(|error| offer.map(|it| &it.command).ok_or(error))?;
        let mut service = Self {
            name: name.to_owned(),
            command: read_command(command)?,
            nice: match offer {
                Some(offer) if fields.get("nice").is_none() => offer.nice,
                _ => fields.integer("nice")?,
            },
            is_simulation: offer.is_some_and(|offer| offer.is_simulation),
            ports: BTreeMap::new(),
            links: BTreeMap::new(),
            devices: Vec::new(),
            buses: Vec::new(),
            defaults: BTreeMap::new(),
            place: fields.get("command").map_or(&node.key_place, |own| &own.place).clone(),
        };
        let value_of = |name: &str| {
            let default =
                declared.iter().find(|it| it.name == name).and_then(|it| it.default.as_ref());
            fields.require(name).or_else(|error| default.ok_or(error))
        };
        for setting in
            declared.iter().filter(|it| !it.is_optional || fields.get(&it.name).is_some())
        {
            let value = value_of(&setting.name)?;
            service.command.push(format!("{}={}", setting.name, setting.format(value)?));
            if fields.get(&setting.name).is_none() {
                service.defaults.insert(setting.name.clone(), value.clone());
                if setting.is_can_interface() {
                    service.buses.push((setting.name.clone(), value.string()?));
                }
            }
            if let Some((name, count)) = &setting.forward {
                let count = count.as_ref().map_or(Ok(1), |key| value_of(key)?.integer(1..=256))?;
                let first = value.integer(1..=u16::MAX - (count - 1))?;
                let ports = Ports { range: first..=first + (count - 1), is_udp: setting.is_udp };
                service.ports.insert(name.clone(), ports);
            }
            if setting.is_device() {
                service.devices.push((value.string()?, value.place.clone()));
            }
            if let Some(other) = &setting.at_most {
                let limit = value_of(other)?;
                let number = |node: &Node| node.number(f64::MIN..=f64::MAX);
                let (own, most) = (number(value)?, number(limit)?);
                if own > most {
                    let at_fault = if fields.get(&setting.name).is_some() { value } else { limit };
                    let name = &setting.name;
                    return Err(at_fault
                        .place
                        .error(format!("{name} = {own} is above {other} = {most}")));
                }
            }
            if let Some(link) = &setting.link {
                service
                    .links
                    .insert(link.clone(), value.parsed("an address", |text| text.parse().ok())?);
            }
        }
        let mut needs = offer.map(|offer| offer.needs.clone()).unwrap_or_default();
        // A recipe may have taken the name for a setting.
        if !names.clone().any(|name| name == "needs") {
            fields.optional("needs", |node| needs.add(node))?;
        }
        Ok(Some((service, needs)))
    }
}
