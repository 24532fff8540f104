//! Devices that are used, and have no node, no driver or no interrupt of their own.

use vehicle_support::{Error, Place, closest};

use super::built_in;
use crate::files::{Content, Device, File, last_word_on, link_destination};
use crate::kconfig::{Setting, parse_fragment};
use crate::needs::Needs;
use crate::{Kind, Project, Service, Vehicle};

/// How many links in a row Linux 2.6.30 follows.
const MAX_LINKS: usize = 8;

/// A device's path, who opens it, and where that is said.
struct Use<'a> {
    user: &'a str,
    path: String,
    place: Place,
}

pub(super) fn warnings(project: &Project, vehicle: &Vehicle) -> Vec<Error> {
    let mut uses = board_uses(vehicle);
    uses.extend(vehicle.services.iter().flat_map(|service| service_uses(vehicle, service)));
    let missing =
        |used: &Use<'_>| missing_device(project, vehicle, used.user, &used.path, &used.place);
    uses.iter().filter_map(missing).chain(shared_interrupts(vehicle, &uses)).collect()
}

/// A kernel whose recipe lists no drivers may be one that needs no nodes for these.
fn board_uses(vehicle: &Vehicle) -> Vec<Use<'_>> {
    let console = vehicle.board.manifest.find(&["console", "device"]).map(|node| Use {
        user: "the console",
        path: format!("/dev/{}", vehicle.board.console.device),
        place: node.place.clone(),
    });
    let disks = vehicle.disk.iter().flat_map(|disk| {
        let card = vehicle.update.as_ref().map(|_| ("updating", disk.device.clone()));
        let log = vehicle.log_device.clone().map(|path| ("/log", path));
        card.into_iter().chain(log).map(|(user, path)| Use {
            user,
            path,
            place: disk.place.clone(),
        })
    });
    console.into_iter().chain(disks).filter(|_| !vehicle.kernel.drivers.is_empty()).collect()
}

/// Its settings of the type `device`, its `needs`, and the words of its command that lie in /dev.
fn service_uses<'a>(vehicle: &Vehicle, service: &'a Service) -> Vec<Use<'a>> {
    let mut needs =
        vehicle.offer_of(service).map_or_else(Needs::default, |offer| offer.needs.clone());
    if let Some(node) = vehicle.manifest.find(&["services", &service.name, "needs"]) {
        // This fails only where a recipe has taken the name for a setting.
        needs.add(node).ok();
    }
    let ends_path = |letter: char| !letter.is_ascii_alphanumeric() && !"/._-$*".contains(letter);
    let words = service.command.iter().flat_map(|word| word.split(ends_path));
    let paths = words.filter(|word| word.starts_with("/dev/") && !word.contains(['$', '*']));
    let named = paths.map(|path| (path.to_owned(), service.place.clone()));
    let mut uses: Vec<Use<'a>> = Vec::new();
    for (path, place) in service.devices.iter().cloned().chain(needs.devices).chain(named) {
        if uses.iter().all(|used| used.path != path) {
            uses.push(Use { user: &service.name, path, place });
        }
    }
    uses
}

fn files(vehicle: &Vehicle) -> impl Iterator<Item = &File> {
    let is_on = |file: &&File| file.service.as_ref().is_none_or(|name| vehicle.has_service(name));
    vehicle.board.files.iter().chain(&vehicle.files).filter(is_on)
}

/// Where `path` leads through any links, and the device that is there.
fn resolve(vehicle: &Vehicle, path: &str) -> (String, Option<Device>) {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        match last_word_on(files(vehicle), &path).map(|file| &file.content) {
            Some(Content::Device(device)) => return (path, Some(*device)),
            Some(Content::Link(target)) => path = link_destination(&path, target).unwrap_or(path),
            _ => break,
        }
    }
    (path, None)
}

pub(super) fn missing_device(
    project: &Project,
    vehicle: &Vehicle,
    user: &str,
    path: &str,
    place: &Place,
) -> Option<Error> {
    let (node, device) = resolve(vehicle, path);
    let Some(device) = device else {
        // These come to be while the vehicle runs.
        let comes_later =
            ["/dev/pts/", "/proc/", "/run/", "/tmp/"].iter().any(|top| node.starts_with(top));
        if comes_later || built_in(vehicle, "CONFIG_DEVTMPFS").is_some() {
            return None;
        }
        let warning = place.error(format!("{user} uses {path}, which is no device in the image"));
        let warning = warning
            .note(format!("add `\"{node}\" = {{ device = \"c MAJOR:MINOR\" }}` under [files]"));
        let devices = files(vehicle).filter(|file| matches!(file.content, Content::Device(_)));
        let meant =
            closest(&node, devices.map(|file| file.path.as_str())).filter(|meant| *meant != node);
        return Some(
            meant
                .into_iter()
                .fold(warning, |warning, meant| warning.note(format!("or did you mean {meant}?"))),
        );
    };
    let drivers = vehicle.kernel.drivers.iter().filter(|driver| driver.serves(device));
    let user = format!("{user} uses {path}, whose driver");
    let mut symbols = drivers.flat_map(|driver| &driver.symbols);
    symbols.find_map(|symbol| missing_option(project, vehicle, &user, symbol, place))
}

pub(super) fn missing_option(
    project: &Project,
    vehicle: &Vehicle,
    user: &str,
    symbol: &str,
    place: &Place,
) -> Option<Error> {
    let is_module = |setting: &Setting| setting.symbol == symbol && setting.value == "m";
    let is_loaded = vehicle.has_modules() && vehicle.settings.iter().any(is_module);
    if is_loaded || built_in(vehicle, symbol).is_some() {
        return None;
    }
    let warning = place.error(format!("{user} needs {symbol}, which the kernel's settings lack"));
    let with_size = |name: String| {
        let text = project.find(Kind::Fragment, &name).and_then(|path| project.read_text(&path));
        let settings = text.and_then(|text| parse_fragment(&text)).unwrap_or_default();
        let sets_it = settings.iter().any(|(own, _)| own.symbol == symbol && own.value == "y");
        sets_it.then_some((settings.len(), name))
    };
    // A larger one is likely to be some board's.
    let smallest = project.names(Kind::Fragment).into_iter().filter_map(with_size).min();
    Some(warning.note(match vehicle.settings.iter().find(|setting| setting.symbol == symbol) {
        Some(off) => format!("{} sets it to {}", off.place, off.value),
        None => smallest.map_or("set it under [kernel.config]".to_owned(), |(_, name)| {
            format!("add `{name}` to `kernel.fragments`")
        }),
    }))
}

fn shared_interrupts(vehicle: &Vehicle, uses: &[Use<'_>]) -> Vec<Error> {
    let lines = vehicle.board.manifest.find(&["interrupts"]).and_then(|table| table.map().ok());
    let mut warnings = Vec::new();
    for (number, line) in lines.into_iter().flatten() {
        let paths = line.strings().unwrap_or_default();
        let nodes = uses.iter().map(|used| (resolve(vehicle, &used.path).0, used));
        let mut sharers = nodes.filter(|(node, _)| paths.contains(node));
        let Some((first_node, first)) = sharers.next() else { continue };
        for (node, Use { user, place, .. }) in sharers.filter(|(node, _)| *node != first_node) {
            let message =
                format!("{user} uses {node}, which shares IRQ {number} with {first_node}");
            warnings.push(place.error(message).note(format!(
                "{} uses that. Unless the hardware can share the line, both lose bytes or stall",
                first.user
            )));
        }
    }
    warnings
}
