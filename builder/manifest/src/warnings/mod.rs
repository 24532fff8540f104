//! What is unwise in a vehicle that builds. Each warning is an [`Error`] that stops nothing.

mod cmdline;
mod devices;
mod hot_plug;
mod links;
mod modules;
mod services;
mod updates;

use vehicle_support::Error;

pub use modules::check_modules;
pub use services::inherited_settings;

use crate::kconfig::Setting;
use crate::{Project, Vehicle};

/// What both `check` and `build` warn of.
pub fn all(project: &Project, vehicle: &Vehicle) -> Vec<Error> {
    [
        cmdline::warnings(vehicle),
        updates::warnings(vehicle),
        services::warnings(project, vehicle),
        devices::warnings(project, vehicle),
        hot_plug::warnings(vehicle),
        links::warnings(vehicle),
        modules::warnings(vehicle),
    ]
    .concat()
}

/// The setting of a kernel option, unless that is off or a module.
fn built_in<'a>(vehicle: &'a Vehicle, symbol: &str) -> Option<&'a Setting> {
    let setting = vehicle.settings.iter().find(|setting| setting.symbol == symbol);
    setting.filter(|setting| !matches!(setting.value.as_str(), "n" | "m"))
}
