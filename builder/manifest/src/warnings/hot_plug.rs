//! Names and buses that would not lead to the right device, where devices come and go.

use vehicle_support::{Error, closest};

use crate::Vehicle;
use crate::devices::{SerialName, is_kernels_name};
use crate::files::last_word_on;

pub(super) fn warnings(vehicle: &Vehicle) -> Vec<Error> {
    if !vehicle.has_hot_plug() {
        return Vec::new();
    }
    let mut warnings = unknown_names(vehicle);
    warnings.extend(twin_names(vehicle).into_iter().chain(unplaced_buses(vehicle)));
    warnings
}

/// A service would wait for ever for such a device, or take the console's input.
fn unknown_names(vehicle: &Vehicle) -> Vec<Error> {
    let names = Vec::from_iter(vehicle.serial_names().into_iter().map(|own| own.name));
    let mut warnings = Vec::new();
    for service in &vehicle.services {
        for (path, place) in &service.devices {
            let (user, Some(name)) = (&service.name, path.strip_prefix("/dev/")) else { continue };
            let is_file =
                last_word_on(vehicle.board.files.iter().chain(&vehicle.files), path).is_some();
            if name == vehicle.board.console.device {
                warnings.push(place.error(format!("{user} uses {path}, which is the console")));
            } else if !is_file && !is_kernels_name(name) && names.iter().all(|own| own != name) {
                let warning =
                    place.error(format!("{user} uses {path}, and [serial] has no `{name}`"));
                warnings.push(warning.note(
                    match closest(name, names.iter().map(String::as_str)) {
                        Some(meant) => format!("did you mean /dev/{meant}?"),
                        None => "it is there only if a driver gives a device that name".to_owned(),
                    },
                ));
            }
        }
    }
    warnings
}

fn twin_names(vehicle: &Vehicle) -> Vec<Error> {
    let names = vehicle.serial_names();
    let adapter = |own: &SerialName| (own.serial_number.clone(), own.port.clone(), own.channel);
    let warn = |(index, own): (usize, &SerialName)| {
        let twin = names[..index].iter().find(|other| adapter(other) == adapter(own))?;
        let place = &vehicle.manifest.find(&["serial", &own.name])?.key_place;
        Some(place.error(format!("/dev/{} and /dev/{} are the same port", twin.name, own.name)))
    };
    names.iter().enumerate().filter_map(warn).collect()
}

fn unplaced_buses(vehicle: &Vehicle) -> Option<Error> {
    let buses = vehicle.can_buses().into_iter().filter(|bus| bus.device.is_none());
    let names = Vec::from_iter(buses.map(|bus| bus.interface));
    let section = vehicle.manifest.find(&["can", "buses"]).filter(|_| names.len() > 1)?;
    let message = format!("{} may swap controllers from boot to boot", names.join(" and "));
    Some(section.key_place.error(message).note("give each a `device`"))
}
