//! A vehicle that no update can reach.

use vehicle_support::{Error, suggest};

use crate::Vehicle;

pub(super) fn warnings(vehicle: &Vehicle) -> Vec<Error> {
    let Some(named) = vehicle.manifest.find(&["update", "service"]) else { return Vec::new() };
    let name = named.string().unwrap_or_default();
    let Some(service) = vehicle.services.iter().find(|service| service.name == name) else {
        // A service that is switched off by name is meant to be.
        if vehicle.manifest.find(&["services", &name]).is_some() {
            return Vec::new();
        }
        let names: Vec<_> = vehicle.services.iter().map(|service| service.name.as_str()).collect();
        let message = format!("there is no service `{name}`, so the vehicle takes no update");
        return vec![named.place.error(message).note(suggest(&name, &names))];
    };
    let Some(ground) = vehicle.manifest.find(&["update", "require_ground"]) else {
        return Vec::new();
    };
    let wants = vehicle.offer_of(service).into_iter().flat_map(|offer| &offer.wants);
    let mut wanted =
        wants.map(|(wanted, _)| wanted).filter(|wanted| super::services::is_service(wanted));
    let cause = match wanted.find(|wanted| !vehicle.has_service(wanted)) {
        _ if ground.is_off() => return Vec::new(),
        Some(wanted) => format!("{wanted} is off"),
        None if vehicle.links().is_empty() && vehicle.all_links().is_empty() => {
            "the vehicle has no network".to_owned()
        }
        None => return Vec::new(),
    };
    let message = format!("no build can be kept: `require_ground` waits for a login, and {cause}");
    vec![ground.key_place.error(message)]
}
