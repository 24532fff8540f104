//! All of a vehicle's buses: the main one of `[can]`, and those under `[can.buses]`.

use serde::Serialize;
use vehicle_support::Result;

use super::{Can, Controller, Rate};
use crate::fields::Fields;
use crate::node::Node;
use crate::{Board, Vehicle, keys, network};

#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Bus {
    pub interface: String,
    pub bitrate: u32,
    pub sample_point_percent: f64,
    /// The command that gives it its timing, unless the kernel starts with that.
    pub timing_command: Option<String>,
    /// A component of its controller's path in sysfs, such as `spi0.0` or `1-1.2`.
    pub device: Option<String>,
}

/// A bus other than the main one.
pub(crate) struct Further {
    pub can: Can,
    device: Option<String>,
}

/// Reads `[can.buses]`, and checks the `device` of the `main` bus, which `section` describes.
pub(crate) fn read_further(section: &Node, main: &Can, board: &Board) -> Result<Vec<Further>> {
    let section = section.table(keys::vehicle::CAN)?;
    read_device(section, board)?;
    let crystal_hz = board.can_controller().as_ref().and_then(Controller::crystal_hz);
    let read = |(name, node): (&str, &Node)| {
        network::check_name_length(name, node)?;
        if name == main.interface {
            return Err(node
                .key_place
                .error(format!("{name} is the main bus"))
                .note("give its timing under [can], or name another in `can.interface`"));
        }
        let fields = node.table(keys::vehicle::CAN_BUS)?;
        let (rate, given) = Rate::read(fields, crystal_hz)?;
        let can = Can::at_rate(name.to_owned(), &rate, given, crystal_hz);
        Ok(Further { can, device: read_device(fields, board)? })
    };
    section.named("buses")?.into_iter().map(read).collect()
}

fn read_device(fields: Fields<'_>, board: &Board) -> Result<Option<String>> {
    let Some(node) = fields.get("device").filter(|node| !node.is_off()) else { return Ok(None) };
    let form = "one component of a path in sysfs, such as \"spi0.0\" or \"1-1.2\"";
    let device = node.parsed(form, |text| {
        let allowed = |c: char| c.is_ascii_alphanumeric() || ".:_-@+,".contains(c);
        let starts_well = text.starts_with(|c: char| c.is_ascii_alphanumeric());
        (starts_well && text.len() <= 63 && text.chars().all(allowed)).then(|| text.to_owned())
    })?;
    let architecture = board.cpu.architecture();
    if architecture.has_x86_code && architecture.bits == 32 {
        let message = format!("`{}` is not available on {}", node.name, architecture.title);
        return Err(node.key_place.error(message).note("there a bus has the kernel's name for it"));
    }
    Ok(Some(device))
}

impl Vehicle {
    /// Every CAN bus: the main one, and then the others by name.
    pub fn can_buses(&self) -> Vec<Bus> {
        let Some(main) = &self.can else { return Vec::new() };
        let bus = |can: &Can, device| Bus {
            interface: can.interface.clone(),
            bitrate: can.bitrate,
            sample_point_percent: can.sample_point_percent,
            timing_command: self.can_timing_command(&can.interface),
            device,
        };
        let device = self.manifest.find(&["can", "device"]).and_then(|node| node.string().ok());
        let further = self.further_can_buses().into_iter().map(|own| bus(&own.can, own.device));
        [bus(main, device)].into_iter().chain(further).collect()
    }

    /// They were checked when the vehicle was loaded.
    pub(super) fn further_can_buses(&self) -> Vec<Further> {
        let both = self.manifest.find(&["can"]).zip(self.can.as_ref());
        both.and_then(|(section, main)| read_further(section, main, &self.board).ok())
            .unwrap_or_default()
    }
}
