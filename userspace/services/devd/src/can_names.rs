//! Decides which CAN controller gets which name. The kernel names them in the order of their coming.

use alloc::vec::Vec;

use vehicle_sys::bytes;

use crate::config::Bus;

pub struct Controller {
    pub name: Vec<u8>,
    /// Its path in /sys.
    pub folder: Vec<u8>,
}

impl Controller {
    fn is_on(&self, device: &[u8]) -> bool {
        // The last two are `net` and the interface's own name.
        self.folder.rsplit(|&byte| byte == b'/').skip(2).any(|component| component == device)
    }
}

/// The name that each of the controllers is to have. They come in the order of their coming, which
/// is that of an adapter's channels.
pub fn assign(buses: &[Bus], controllers: &[Controller]) -> Vec<Vec<u8>> {
    let mut names: Vec<Option<Vec<u8>>> = controllers.iter().map(|_| None).collect();
    for bus in buses {
        let Some(device) = bus.device else { continue };
        let mut pairs = controllers.iter().zip(&mut names);
        if let Some((_, name)) = pairs.find(|(found, name)| name.is_none() && found.is_on(device)) {
            *name = Some(bus.name.into());
        }
    }
    let bus_named = |name: &[u8]| buses.iter().find(|bus| bus.name == name);
    let is_taken =
        |names: &[Option<Vec<u8>>], name: &[u8]| names.iter().flatten().any(|other| other == name);
    let is_present = |name: &[u8]| controllers.iter().any(|found| found.name == name);
    for (found, name) in controllers.iter().zip(&mut names) {
        if name.is_none() && bus_named(&found.name).is_some_and(|bus| bus.device.is_none()) {
            *name = Some(found.name.clone());
        }
    }
    // The rest are on no bus. One gets the name of a bus that names no device, if it has to give
    // up its own, or if it would have had that name but for a controller that now leaves it.
    for (index, found) in controllers.iter().enumerate() {
        if names[index].is_some() {
            continue;
        }
        let must_move = bus_named(&found.name).is_some();
        let vacant = buses.iter().find(|bus| {
            bus.device.is_none()
                && !is_taken(&names, bus.name)
                && (must_move || is_present(bus.name))
        });
        let is_free = |name: &Vec<u8>| {
            bus_named(name).is_none() && !is_present(name) && !is_taken(&names, name)
        };
        names[index] = match vacant {
            Some(bus) => Some(bus.name.into()),
            None if must_move => (0..u32::MAX).map(|number| bytes!("can{number}")).find(is_free),
            None => Some(found.name.clone()),
        };
    }
    names.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Buses and controllers are each `NAME` or `NAME@DEVICE`.
    fn assigned(buses: &str, controllers: &str) -> String {
        let buses = Vec::from_iter(buses.split_whitespace().map(|word| {
            let mut parts = word.split('@').map(str::as_bytes);
            Bus { name: parts.next().unwrap(), device: parts.next() }
        }));
        let controllers = Vec::from_iter(controllers.split_whitespace().map(|word| {
            let (name, device) = word.split_once('@').unwrap();
            Controller { name: name.into(), folder: bytes!("/sys/devices/{device}/net/{name}") }
        }));
        String::from_utf8(assign(&buses, &controllers).join(&b' ')).unwrap()
    }

    #[test]
    fn a_bus_has_its_device_whichever_came_first() {
        assert_eq!(assigned("can0@a can1@b", "can0@a can1@b"), "can0 can1");
        assert_eq!(assigned("can0@a can1@b", "can0@b can1@a"), "can1 can0");
        assert_eq!(assigned("can0@a can1@b", "can0@b"), "can1");
        assert_eq!(assigned("can0@1-1 can1@1-1.2", "can0@1-1.22"), "can2");
    }

    #[test]
    fn the_others_make_way_and_fill_the_buses_that_name_no_device() {
        assert_eq!(assigned("can0 can1@a", "can0@a can1@b"), "can1 can0");
        assert_eq!(assigned("can0 nmea@a", "can0@a can1@b"), "nmea can0");
        assert_eq!(assigned("can0@a", "can0@b can1@c"), "can2 can1");
        assert_eq!(assigned("can0", "can1@b"), "can1");
    }

    #[test]
    fn any_names_are_distinct_and_stay() {
        let mut rng = fastrand::Rng::with_seed(13);
        for _ in 0..2000 {
            let mut some = || {
                let mut devices = ["a", "b", "c", "d", "e"];
                rng.shuffle(&mut devices);
                let all = devices.into_iter().enumerate().filter(|_| rng.bool());
                Vec::from_iter(all.map(|(number, device)| (format!("can{number}"), device)))
            };
            let (buses, found) = (some(), some());
            let text = |pairs: &[(String, &str)]| {
                String::from_iter(pairs.iter().map(|(name, device)| format!("{name}@{device} ")))
            };
            let bus_text = text(&buses).replace("@e", "");
            let names = assigned(&bus_text, &text(&found));
            let renamed = names.split_whitespace().zip(&found);
            let renamed = Vec::from_iter(renamed.map(|(name, old)| (name.to_owned(), old.1)));
            let distinct = std::collections::BTreeSet::from_iter(names.split_whitespace());
            assert_eq!(distinct.len(), found.len(), "{bus_text}: {names}");
            for bus in buses.iter().filter(|bus| bus.1 != "e") {
                let agrees = |new: &(String, &str)| (new.0 == bus.0) == (new.1 == bus.1);
                assert!(renamed.iter().all(agrees), "{bus_text}: {renamed:?}");
            }
            assert_eq!(assigned(&bus_text, &text(&renamed)), names, "{bus_text}");
        }
    }
}
