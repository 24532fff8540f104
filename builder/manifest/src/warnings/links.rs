//! Network links that are set up, and would not work.

use vehicle_support::Error;

use crate::Vehicle;

pub(super) fn warnings(vehicle: &Vehicle) -> Vec<Error> {
    let links = vehicle.all_links();
    let mut warnings = Vec::new();
    for (index, link) in links.iter().enumerate() {
        let (name, address) = (&link.name, link.fixed.as_ref().map(|fixed| fixed.address));
        let twin = links[..index].iter().find_map(|other| {
            let shared = other.fixed.as_ref()?.address;
            (Some(shared) == address).then_some((&other.name, shared))
        });
        if let Some((other, address)) = twin {
            let warning =
                link.place.error(format!("{other} and {name} both have the address {address}"));
            warnings.push(warning.note("answers then leave by one of them, whichever was asked"));
        }
        let wifi = vehicle.manifest.find(&["network", name, "wifi"]);
        if name.starts_with("wlan") && wifi.is_none_or(|node| node.is_off()) {
            let warning = link.place.error(format!("{name} joins no wireless network"));
            warnings.push(warning.note(format!(
                "set `network.{name}.wifi`, unless a service of your own joins one"
            )));
        }
    }
    warnings
}
