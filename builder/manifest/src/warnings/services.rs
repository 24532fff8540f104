//! What recipes ask to have said: of a service's `wants`, and of a setting's `warn`.

use std::net::Ipv4Addr;

use vehicle_support::Error;

use super::devices;
use crate::kconfig::is_symbol;
use crate::node::Node;
use crate::settings::Warn;
use crate::{Project, Service, Vehicle};

/// Whether a name in `wants` is a service's, and not a device's or a kernel option's.
pub(super) fn is_service(wanted: &str) -> bool {
    !wanted.starts_with('/') && !is_symbol(wanted)
}

pub(super) fn warnings(project: &Project, vehicle: &Vehicle) -> Vec<Error> {
    let mut warnings = Vec::new();
    for service in &vehicle.services {
        for (wanted, loss) in vehicle.offer_of(service).iter().flat_map(|offer| &offer.wants) {
            warnings.extend(unmet(project, vehicle, service, wanted).map(|lack| lack.note(loss)));
        }
    }
    warnings.extend(locked_out(vehicle));
    let is_own = |address: Ipv4Addr| {
        // SSH leads to the vehicle's loopback address.
        address.is_unspecified()
            || address == Ipv4Addr::LOCALHOST && vehicle.ssh_server().is_some()
            || vehicle.links().values().any(|&own| own == address)
    };
    for (key, warn, value) in settings(vehicle) {
        let address = value.string().ok().and_then(|text| text.parse().ok());
        let shown = value.to_json();
        if let Some(loss) = &warn.foreign
            && address.is_some_and(|address| !is_own(address))
        {
            let message = format!("`{key}` is {shown}, which is none of the vehicle's addresses");
            warnings.push(value.place.error(message).note(loss));
        }
        if let Some(loss) = &warn.given
            && warn.except.as_ref() != Some(&shown)
        {
            warnings.push(value.place.error(format!("`{key}` is {shown}")).note(loss));
        }
    }
    warnings
}

fn locked_out(vehicle: &Vehicle) -> Option<Error> {
    let server = vehicle.ssh_server()?;
    let has_no_key = ["authorized_keys=", "lab_key=false"]
        .iter()
        .all(|word| server.command.iter().any(|own| own == word));
    let has_file = vehicle.files.iter().any(|file| file.path.ends_with("/.ssh/authorized_keys"));
    let switch = vehicle
        .manifest
        .find(&["services", &server.name, "lab_key"])
        .filter(|_| has_no_key && !has_file)?;
    Some(switch.place.error("no key can log in by SSH").note("give `authorized_keys`"))
}

fn unmet(project: &Project, vehicle: &Vehicle, service: &Service, wanted: &str) -> Option<Error> {
    let name = &service.name;
    if is_service(wanted) {
        let switch = vehicle.manifest.find(&["services", wanted]);
        let place = switch.map_or(&service.place, |node| &node.key_place);
        let message = format!("{name} is on, but {wanted} is off");
        (!vehicle.has_service(wanted)).then(|| place.error(message))
    } else if is_symbol(wanted) {
        devices::missing_option(project, vehicle, name, wanted, &service.place)
    } else {
        devices::missing_device(project, vehicle, name, wanted, &service.place)
    }
}

/// Each setting that has a value, by its dotted key.
fn settings(vehicle: &Vehicle) -> impl Iterator<Item = (String, &Warn, &Node)> {
    vehicle.services.iter().flat_map(move |service| {
        let declared = vehicle.offer_of(service).into_iter().flat_map(|offer| &offer.settings);
        declared.filter_map(move |setting| {
            let keys = ["services", &service.name, &setting.name];
            let value = service.defaults.get(&setting.name).or(vehicle.manifest.find(&keys))?;
            Some((keys.join("."), &setting.warn, value))
        })
    })
}

/// The settings that are too weighty to be taken over from the distribution unseen.
pub fn inherited_settings(project: &Project, vehicle: &Vehicle) -> Vec<Error> {
    let own = &vehicle.manifest.place.text;
    let built_in =
        ["vehicles", "recipes", "userspace"].map(|name| project.distribution().join(name));
    let warn = |(key, warn, value): (String, &Warn, &Node)| {
        let path = &value.place.text.path;
        let is_inherited =
            *path != own.path && built_in.iter().any(|folder| path.starts_with(folder));
        let risk = warn.inherited.as_ref().filter(|_| is_inherited)?;
        let service = key.rsplit_once('.')?.0;
        // The built-in file is no place to mend this, so the warning does not point there.
        let warning = Error::new(format!("{}: {risk}: {}", vehicle.name, value.to_json()));
        Some(warning.note(format!("set `{key}` in {}, or `{service} = false`", own.name)))
    };
    settings(vehicle).filter_map(warn).collect()
}
