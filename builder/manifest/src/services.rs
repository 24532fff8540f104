//! The `[services.NAME]` sections: of a recipe, which offers a service, and of a vehicle, which
//! switches it on and sets it, or has one of its own.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::ops::RangeInclusive;

use serde::Serialize;
use vehicle_settings::Settings;

use crate::Recipe;
use crate::fields::Fields;
use crate::keys;
use crate::links::{Job, ROLE_PREFIX};
use crate::needs::Needs;
use crate::node::{Merge, Node, Value};
use crate::settings::Declared;
use crate::{Kind, Project};
use vehicle_support::{Place, Result, closest};

/// A service as its recipe offers it.
#[derive(Debug, Clone)]
pub struct Offer {
    pub name: String,
    pub description: Option<String>,
    pub role: Option<String>,
    command: Node,
    nice: i32,
    pub(crate) needs: Needs,
    /// Other recipes, each with the place that asks for it.
    pub(crate) packages: Vec<(String, Place)>,
    /// What it runs without, and what is then lost.
    pub(crate) wants: Vec<(String, String)>,
    is_simulation: bool,
    pub(crate) settings: Vec<Declared>,
}

impl Offer {
    pub(crate) fn read(name: &str, node: &Node) -> Result<Self> {
        let fields = node.table(keys::recipe::SERVICE)?;
        let mut needs = Needs::default();
        fields.optional("needs", |node| needs.add(node))?;
        let packages = fields.or_default("packages", Node::array)?.iter();
        let settings = fields.named("settings")?.into_iter();
        let wants = fields.optional("wants", Node::map)?.into_iter().flatten();
        let wants = wants.filter(|(_, node)| !node.is_off());
        Ok(Self {
            name: name.to_owned(),
            description: fields.optional("description", Node::string)?,
            role: fields.optional("role", Node::name)?,
            command: fields.require("command")?.clone(),
            nice: fields.integer("nice")?,
            needs,
            packages: packages
                .map(|node| Ok((node.name()?, node.place.clone())))
                .collect::<Result<_>>()?,
            wants: wants
                .map(|(name, node)| Ok((name.clone(), node.string()?)))
                .collect::<Result<_>>()?,
            is_simulation: fields.boolean("simulation")?,
            settings: settings
                .map(|(name, node)| Declared::read(name, node))
                .collect::<Result<_>>()?,
        })
    }

    /// Whether `[network]` starts it, and not `[services]`.
    fn is_for_links(&self) -> bool {
        self.role.as_ref().is_some_and(|role| role.starts_with(ROLE_PREFIX))
    }

    pub(crate) fn does(&self, job: &Job) -> bool {
        self.role.as_ref() == Some(&job.role)
    }

    /// Whether `service` is this one, or this one for a link.
    pub(crate) fn names(&self, service: &Service) -> bool {
        match service.name.strip_prefix(&self.name) {
            Some(rest) if self.is_for_links() => {
                (rest.is_empty() || rest.starts_with('-'))
                    && read_command(&self.command)
                        .is_ok_and(|words| service.command.starts_with(&words))
            }
            rest => rest == Some(""),
        }
    }

    /// Whether a service has this name, and this program too.
    pub(crate) fn is_run_by(&self, service: &Service) -> bool {
        self.name == service.name
            && read_command(&self.command).is_ok_and(|words| service.command.starts_with(&words))
    }
}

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

fn recipe_offering(project: &Project, service: &str) -> Option<String> {
    project.names(Kind::Recipe).into_iter().find(|name| {
        let merged = project.load(Kind::Recipe, name);
        merged.is_ok_and(|it| it.root.to_json()["services"][service].is_object())
    })
}

/// Lays a board's `[services]` under a vehicle's. `true` switches a service on unless the vehicle
/// says otherwise, and a table holds defaults for one that the vehicle has on.
pub(crate) fn lay_under(vehicle: &mut Node, board: &Node) -> Result<()> {
    let (Some(section), Value::Table(top)) = (board.find(&["services"]), &mut vehicle.value) else {
        return Ok(());
    };
    let empty = || Node { value: Value::Table(BTreeMap::new()), ..section.clone() };
    let Value::Table(own) = &mut top.entry("services".to_owned()).or_insert_with(empty).value
    else {
        return Ok(());
    };
    for (name, defaults) in board.table(keys::board::TOP)?.named("services")? {
        if !matches!(defaults.value, Value::Boolean(true) | Value::Table(_)) {
            return Err(defaults.wanted("true, false or a table of settings"));
        }
        let enabled = defaults.find(&["enabled"]).unwrap_or(defaults);
        match own.get_mut(name) {
            None if matches!(enabled.value, Value::Boolean(true)) => {
                own.insert(name.to_owned(), defaults.clone());
            }
            Some(given) if defaults.map().is_ok() => {
                let mut merged = defaults.clone();
                merged.take("enabled");
                let mut over = given.clone();
                if matches!(over.value, Value::Boolean(true)) {
                    over.value = Value::Table(BTreeMap::new());
                }
                merged.merge(over, |_| Merge::Usual, &[]);
                *given = merged;
            }
            _ => {}
        }
    }
    Ok(())
}

/// The services that are switched on, and what each needs. `dormant` names those on demand.
pub(crate) fn read_all(
    project: &Project,
    top: Fields<'_>,
    (packages, dormant): (&[Recipe], &[String]),
    jobs: &[Job],
) -> Result<Vec<(Service, Needs)>> {
    let all = packages.iter().flat_map(|recipe| &recipe.services);
    let (for_links, offers): (Vec<_>, Vec<_>) = all.partition(|offer| offer.is_for_links());
    let mut services: Vec<(Service, Needs)> = Vec::new();
    for (name, node) in top.optional("services", Node::map)?.into_iter().flatten() {
        if offers.iter().any(|offer| offer.name == *name)
            || dormant.contains(name)
            || node.find(&["command"]).is_some()
        {
            continue;
        } else if !node.is_off() && for_links.iter().any(|offer| offer.name == *name) {
            let error =
                node.key_place.error(format!("`{name}` is not switched on under [services]"));
            return Err(error.note("it runs for each link under [network] that needs it"));
        }
        // A slip in `rshd = false` would leave the service on without a word.
        let known =
            offers.iter().map(|offer| &offer.name).chain(dormant.iter().filter(|_| !node.is_off()));
        if let Some(meant) = closest(name, known.map(String::as_str)) {
            let error = node.key_place.error(format!("no package offers a service `{name}`"));
            return Err(error.note(format!("did you mean `{meant}`?")));
        }
    }
    let named = top.named("services")?.into_iter().map(|(name, node)| {
        let offer = offers.iter().copied().find(|offer| offer.name == name);
        if offer.is_none()
            && node.find(&["enabled"]).is_some_and(Node::is_off)
            && dormant.iter().any(|other| other == name)
        {
            return Ok(None);
        }
        Service::read(name, node, offer).map_err(|error| {
            match offer.is_none().then(|| recipe_offering(project, name)).flatten() {
                Some(recipe) => {
                    error.note(format!("`packages.{recipe} = true` would bring this service"))
                }
                None => error,
            }
        })
    });
    for read in jobs.iter().map(|job| Service::for_job(job, &for_links)).chain(named) {
        let Some((service, needs)) = read? else { continue };
        let name = &service.name;
        if let Some((other, _)) = services.iter().find(|(other, _)| other.name == *name) {
            let message =
                format!("the service `{name}` is started for a link too, at {}", other.place);
            return Err(service.place.error(message));
        }
        for (device, place) in &service.devices {
            for (other, _) in &services {
                if let Some((_, there)) = other.devices.iter().find(|(it, _)| it == device) {
                    let error = there.error(format!("{} and {name} both use {device}", other.name));
                    return Err(error.note(format!("{name} has it from {place}")));
                }
            }
        }
        let taken = services.iter().flat_map(|(other, _)| &other.ports);
        for (index, (name, ports)) in service.ports.iter().enumerate() {
            let overlaps = |(_, other): &(&String, &Ports)| {
                let (a, b) = (&ports.range, &other.range);
                ports.is_udp == other.is_udp && a.start() <= b.end() && b.start() <= a.end()
            };
            if let Some((other, _)) =
                taken.clone().chain(service.ports.iter().take(index)).find(overlaps)
            {
                return Err(service
                    .place
                    .error(format!("the ports of `{name}` and `{other}` overlap")));
            }
        }
        services.push((service, needs));
    }
    Ok(services)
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
