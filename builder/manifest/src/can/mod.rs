//! The `[can]` section, the board's controller, and how that gets its bit timing.

mod buses;
mod commands;
mod sja1000;

use serde::Serialize;
use vehicle_support::{Place, Result};

pub use buses::Bus;
pub(crate) use commands::{TimingCommands, check_commands};
pub use sja1000::Timing;

use crate::fields::Fields;
use crate::kconfig::Settings;
use crate::node::Node;
use crate::services::Service;
use crate::{Board, deprecated, keys, network};

pub(crate) const MAX_BITRATE: u32 = 1_000_000;

#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Controller {
    /// The builder works out its registers.
    Sja1000 { crystal_hz: u32 },
    /// Its driver is given a bitrate, and works out the rest.
    Other(String),
}

impl Controller {
    /// Reads a board's `[can]`.
    pub(crate) fn read(fields: Fields<'_>) -> Result<Option<Self>> {
        let name = fields.optional("controller", Node::name)?.map(|name| name.to_lowercase());
        Ok(match name {
            None => {
                fields.given("crystal_hz", Fields::integer)?.map(deprecated::unnamed_controller)
            }
            Some(name) if name == sja1000::NAME => {
                Some(Self::Sja1000 { crystal_hz: fields.integer("crystal_hz")? })
            }
            Some(name) => Some(Self::Other(name)),
        })
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Sja1000 { .. } => sja1000::NAME,
            Self::Other(name) => name,
        }
    }

    fn crystal_hz(&self) -> Option<u32> {
        match self {
            Self::Sja1000 { crystal_hz } => Some(*crystal_hz),
            Self::Other(_) => None,
        }
    }
}

#[derive(Debug, Serialize)]
pub struct Can {
    pub interface: String,
    pub bitrate: u32,
    pub sample_point_percent: f64,
    /// Means nothing unless [`Self::registers`] gives it.
    #[serde(flatten, skip_serializing_if = "Timing::is_none")]
    pub timing: Timing,
    /// Whether the kernel starts with this timing. Otherwise /init has to set it.
    pub in_kernel: bool,
    /// Where the timing was given.
    #[serde(skip)]
    pub place: Place,
}

impl Can {
    /// The timing registers, if the controller is an SJA1000.
    pub fn registers(&self) -> Option<Timing> {
        Some(self.timing).filter(|timing| !timing.is_none())
    }

    /// The card that stands for the rest of the bus in QEMU.
    pub fn other_interface(&self) -> &'static str {
        if self.interface == "can1" { "can0" } else { "can1" }
    }

    /// Adds the timing to `settings` if the kernel can start with it, as `kernel_takes_timing` says
    /// of its SJA1000 driver.
    pub(crate) fn read(
        node: &Node,
        controller: Option<Controller>,
        kernel_takes_timing: bool,
        settings: &mut Settings,
    ) -> Result<Self> {
        let fields = node.table(keys::vehicle::CAN)?;
        let Some(controller) = controller else {
            return Err(node
                .key_place
                .error("this vehicle's board has no CAN controller")
                .note("give the board a `can.controller`, or the vehicle `can = false`"));
        };
        let crystal_hz = controller.crystal_hz();
        let (rate, given) = Rate::read(fields, crystal_hz)?;
        let interface = network::interface_name(&*fields.value("interface")?)?;
        let can = Self {
            in_kernel: crystal_hz.is_some() && kernel_takes_timing,
            ..Self::at_rate(interface, &rate, given, crystal_hz)
        };
        if can.in_kernel {
            sja1000::add_to_kernel(&can, settings)?;
        }
        Ok(can)
    }

    fn at_rate(interface: String, rate: &Rate, given: &Node, crystal_hz: Option<u32>) -> Self {
        Self {
            interface,
            bitrate: rate.bitrate,
            sample_point_percent: (rate.sample_point_percent * 10.0).round() / 10.0,
            timing: crystal_hz.and(rate.registers).unwrap_or(Timing::NONE),
            in_kernel: false,
            place: given.place.clone(),
        }
    }
}

struct Rate {
    bitrate: u32,
    sample_point_percent: f64,
    registers: Option<Timing>,
}

impl Rate {
    /// Also gives the value that decided it. Only an SJA1000 has a `crystal_hz` here.
    fn read(fields: Fields<'_>, crystal_hz: Option<u32>) -> Result<(Self, &Node)> {
        let register = fields.get("btr0").or(fields.get("btr1"));
        if let Some(register) = register {
            if let Some(rate) = fields.get("bitrate").or(fields.get("sample_point_percent")) {
                let message = format!("`{}` and `{}` are both given", rate.name, register.name);
                return Err(rate.key_place.error(message).note("give a rate, or the registers"));
            }
            let crystal_hz = crystal_hz.unwrap_or(sja1000::USUAL_CRYSTAL_HZ);
            let (timing, given) = sja1000::from_registers(fields, crystal_hz)?;
            return Ok((Self::of_registers(timing, crystal_hz), given));
        }
        let percent = fields.given("sample_point_percent", Fields::number)?;
        let (given, bitrate) = (fields.require("bitrate")?, fields.integer("bitrate")?);
        // These are the sample points that Linux aims for when it is given only a rate.
        let percent = percent.unwrap_or(match bitrate {
            800_001.. => 75.0,
            500_001.. => 80.0,
            _ => 87.5,
        });
        let Some(crystal_hz) = crystal_hz else {
            return Ok((Self { bitrate, sample_point_percent: percent, registers: None }, given));
        };
        let timing = sja1000::from_bitrate(given, bitrate, percent, crystal_hz)?;
        Ok((Self::of_registers(timing, crystal_hz), given))
    }

    fn of_registers(timing: Timing, crystal_hz: u32) -> Self {
        Self {
            bitrate: timing.bitrate(crystal_hz).round() as u32,
            sample_point_percent: timing.sample_point_percent(),
            registers: Some(timing),
        }
    }
}

/// Fails if a bus is described wrongly, or a service would wait for ever for one. `section` is the
/// vehicle's `can`, on or off.
pub(crate) fn check_buses(
    section: Option<&Node>,
    can: Option<&Can>,
    board: &Board,
    services: &[Service],
) -> Result<()> {
    let further = section.zip(can).map(|(node, main)| buses::read_further(node, main, board));
    let further = further.transpose()?.unwrap_or_default();
    let all = can.into_iter().chain(further.iter().map(|bus| &bus.can));
    let up: Vec<_> = all.map(|can| can.interface.as_str()).collect();
    let needed = services.iter().flat_map(|own| own.buses.iter().map(move |bus| (own, bus)));
    let down: Vec<_> = needed.filter(|(_, (_, name))| !up.contains(&name.as_str())).collect();
    let Some((first, (setting, interface))) = down.first() else { return Ok(()) };
    let named =
        section.map(|node| node.map().ok().and_then(|it| it.get("interface")).unwrap_or(node));
    let cause = match can {
        Some(_) => format!("/init brings up {}", up.join(", ")),
        None => "the vehicle has no `[can]`".to_owned(),
    };
    let names: Vec<_> = down.iter().map(|(service, _)| service.name.as_str()).collect();
    Err(named
        .map_or(&first.place, |node| &node.place)
        .error(format!("{} needs {interface}, and {cause}", first.name))
        .note(format!("switch it off, or name its bus in `services.{}.{setting}`", first.name))
        .note(format!("this concerns {}", names.join(", "))))
}
