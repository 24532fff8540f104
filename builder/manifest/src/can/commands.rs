//! The commands aboard that set and show a controller's bit timing. Recipes supply them.

use vehicle_support::{Result, shell_quote};

use super::{Can, Controller, Timing};
use crate::node::Node;
use crate::{Vehicle, deprecated, keys};

/// The controller's name in a recipe whose commands work for all.
const ANY: &str = "any";

/// Shell commands, with words in braces that [`Can::fill_in`] replaces.
#[derive(Debug, Clone)]
pub(crate) struct TimingCommands {
    pub set: String,
    pub show: String,
}

impl TimingCommands {
    pub fn read(node: &Node) -> Result<Self> {
        let fields = node.table(keys::recipe::CAN_TIMING)?;
        Ok(Self { set: fields.require("set")?.string()?, show: fields.require("show")?.string()? })
    }
}

impl Can {
    pub(crate) fn fill_in(&self, command: &str, interface: &str) -> String {
        let mut command = command
            .replace("{bitrate}", &self.bitrate.to_string())
            .replace("{sample_point_percent}", &self.sample_point_percent.to_string());
        if let Some(Timing { btr0, btr1 }) = self.registers() {
            command = command.replace("{btr0}", &format!("{btr0:#04x}"));
            command = command.replace("{btr1}", &format!("{btr1:#04x}"));
        }
        command.replace("{interface}", &shell_quote(interface))
    }
}

impl Vehicle {
    fn timing_commands(&self) -> Option<TimingCommands> {
        let offered = |name: &str| {
            self.packages.iter().find_map(|recipe| recipe.can_timing.get(name)).cloned()
        };
        let controller = self.board.can_controller()?;
        offered(controller.name()).or_else(|| match controller {
            Controller::Sja1000 { .. } => Some(deprecated::sja1000_commands()),
            Controller::Other(_) => offered(ANY),
        })
    }

    fn further_can_bus(&self, interface: &str) -> Option<Can> {
        let mut all = self.further_can_buses().into_iter().map(|bus| bus.can);
        all.find(|can| can.interface == interface)
    }

    /// The command that gives `interface` its timing, unless the kernel starts with that. One that
    /// is not under `[can.buses]` gets the main bus's.
    pub fn can_timing_command(&self, interface: &str) -> Option<String> {
        let own = self.further_can_bus(interface);
        let can = own.as_ref().or(self.can.as_ref()).filter(|can| !can.in_kernel)?;
        Some(can.fill_in(&self.timing_commands()?.set, interface))
    }

    /// A command that asks the driver for the timing of `interface`, and a part of the right answer.
    pub fn can_timing_probe(&self, interface: &str) -> Option<(String, String)> {
        let own = self.further_can_bus(interface);
        let can = own.as_ref().or(self.can.as_ref())?;
        if can.in_kernel {
            let message = format!("{interface}: setting BTR0=");
            let command = format!("dmesg | grep {}", shell_quote(&message));
            return Some((command, message + &can.fill_in("{btr0} BTR1={btr1}", interface)));
        }
        // Old drivers do not name the interface in their message.
        let answer =
            if can.registers().is_some() { "btr0 {btr0} btr1 {btr1}" } else { "bitrate {bitrate}" };
        Some((
            can.fill_in(&self.timing_commands()?.show, interface),
            can.fill_in(answer, interface),
        ))
    }
}

/// Fails if the bus would stay down, since nothing in the image can give it its timing.
pub(crate) fn check_commands(vehicle: &Vehicle) -> Result<()> {
    match &vehicle.can {
        Some(can) if !can.in_kernel && vehicle.timing_commands().is_none() => Err(can
            .place
            .error("no package can set the bitrate of this board's CAN controller")
            .note(format!("it takes a recipe with `[can_timing.{ANY}]`, as `base` has"))),
        _ => Ok(()),
    }
}
