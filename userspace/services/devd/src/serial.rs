//! The USB serial adapters that are plugged in, and their names. Those below /dev/serial are udev's.

use alloc::vec::Vec;

use vehicle_devices::sysfs::{self, attribute, split};
use vehicle_sys::{fs, io};

use crate::config::ShortName;
use crate::links::{BY_ID, BY_PATH, Link};

/// One line of an adapter.
pub struct Adapter {
    /// Its folder in /sys, which ends in the kernel's name for it.
    folder: Vec<u8>,
    /// Where it is plugged in, such as `1-1.2`.
    port: Vec<u8>,
    serial_number: Vec<u8>,
    by_id: Vec<u8>,
    by_path: Vec<u8>,
    /// Its port, USB interface and line, which do not depend on when it was plugged in.
    rank: Vec<u8>,
}

/// In the order of their ports, and then of their lines.
pub fn adapters(root: &[u8]) -> Vec<Adapter> {
    let mut adapters: Vec<Adapter> = Vec::new();
    for name in sysfs::members(root, "tty") {
        if (name.starts_with(b"ttyUSB") || name.starts_with(b"ttyACM"))
            && let Some(adapter) = sysfs::device_folder(root, "tty", &name).and_then(describe)
        {
            adapters.insert(adapters.partition_point(|other| other.rank < adapter.rank), adapter);
        }
    }
    adapters
}

fn ancestors(folder: &[u8]) -> impl Iterator<Item = &[u8]> {
    core::iter::successors(Some(folder), |folder| Some(split(folder).0))
        .take_while(|folder| !folder.is_empty())
}

/// Gives `None` for one that is pulled out meanwhile.
fn describe(folder: Vec<u8>) -> Option<Adapter> {
    let nearest =
        |name| ancestors(&folder).find_map(|above| Some((above, attribute(above, name)?)));
    let (interface, interface_number) = nearest("bInterfaceNumber")?;
    let line = attribute(split(split(&folder).0).0, "port_number");
    let line = line.map(|number| io::join(&[b"-port", &number])).unwrap_or_default();
    let (device, interface_name) = split(interface);
    let named = |text, number| attribute(device, text).or_else(|| attribute(device, number));
    let (vendor, model) = (named("manufacturer", "idVendor")?, named("product", "idProduct")?);
    let is_sound =
        |text: &Vec<u8>| text.iter().all(|&byte| matches!(byte, 0x20..=0x7f) && byte != b',');
    let serial_number = plain(&attribute(device, "serial").filter(is_sound).unwrap_or_default());
    let joint: &[u8] = if serial_number.is_empty() { b"" } else { b"_" };
    let identity = io::join(&[&plain(&vendor), b"_", &plain(&model), joint, &serial_number]);
    // The bus's number depends on the order in which controllers are found, so udev leaves it out.
    let behind_bus = interface_name.splitn(2, |&byte| byte == b'-').nth(1)?;
    Some(Adapter {
        port: split(device).1.into(),
        serial_number,
        by_id: io::join(&[b"usb-", &identity, b"-if", &interface_number, &line]),
        by_path: io::join(&[&controller_path(device), b"usb-0:", behind_bus, &line]),
        rank: io::join(&[device, b" ", &interface_number, &[line.len() as u8], &line]),
        folder,
    })
}

/// Such as `pci-0000:00:14.0-`. Of several devices in a row on one kind of bus, the nearest counts.
fn controller_path(device: &[u8]) -> Vec<u8> {
    let (mut path, mut below) = (Vec::new(), Vec::new());
    for folder in ancestors(device) {
        let link = fs::read_link(&io::join(&[folder, b"/subsystem"])).unwrap_or_default();
        let bus = split(&link).1;
        if matches!(bus, b"pci" | b"platform") && bus != below {
            path = io::join(&[bus, b"-", split(folder).1, b"-", &path]);
        }
        below = bus.into();
    }
    path
}

/// A device's own words as part of a file's name.
fn plain(text: &[u8]) -> Vec<u8> {
    /// udev's limit, which keeps the whole within that of a file's name.
    const MAX_BYTES: usize = 63;
    let words = text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    let mut text = Vec::from_iter(words).join(&b'_');
    text.truncate(MAX_BYTES);
    let is_utf8 = str::from_utf8(&text).is_ok();
    for byte in &mut text {
        let is_kept = byte.is_ascii_alphanumeric() || b"#+-.:=@".contains(byte);
        if !is_kept && (byte.is_ascii() || !is_utf8) {
            *byte = b'_';
        }
    }
    text
}

/// Where adapters claim one name, as those without a serial number do, the first has it.
pub fn links(adapters: &[Adapter], short_names: &[ShortName]) -> Vec<Link> {
    let mut links: Vec<Link> = Vec::new();
    let mut add = |path: Vec<u8>, up: &[u8], adapter: &Adapter| {
        if links.iter().all(|link| link.path != path) {
            links.push(Link { path, target: io::join(&[up, split(&adapter.folder).1]) });
        }
    };
    for adapter in adapters {
        add(io::join(&[BY_ID, b"/", &adapter.by_id]), b"../../", adapter);
        add(io::join(&[BY_PATH, b"/", &adapter.by_path]), b"../../", adapter);
    }
    for short in short_names {
        let mut lines = adapters.iter().filter(|adapter| {
            short.serial_number.is_none_or(|wanted| plain(wanted) == adapter.serial_number)
                && short.port.is_none_or(|wanted| wanted == adapter.port)
        });
        let port = lines.clone().next().map(|first| &first.port);
        if let Some(line) = lines.nth(short.channel).filter(|line| Some(&line.port) == port) {
            add(short.name.into(), b"", line);
        }
    }
    links
}
