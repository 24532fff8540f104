//! A vehicle's whole `[services]`: which are on, and whether they can run side by side.

use std::collections::BTreeMap;

use vehicle_support::{Result, closest};

use super::{Ports, Service};
use crate::fields::Fields;
use crate::links::Job;
use crate::needs::Needs;
use crate::node::{Merge, Node, Value};
use crate::{Kind, Project, Recipe, keys};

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
