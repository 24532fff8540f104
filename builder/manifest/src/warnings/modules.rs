//! Kernel options that are asked for as modules.

use vehicle_support::{Error, Result};

use super::built_in;
use crate::Vehicle;
use crate::kconfig::Setting;

fn modules(vehicle: &Vehicle) -> impl Iterator<Item = &Setting> {
    vehicle.settings.iter().filter(|setting| setting.value == "m")
}

/// Fails as the kernel's configuration would, for a command that does not unpack the kernel.
pub fn check_modules(vehicle: &Vehicle) -> Result<()> {
    let first = modules(vehicle).next().filter(|_| built_in(vehicle, "CONFIG_MODULES").is_none());
    let Some(Setting { symbol, place, .. }) = first else { return Ok(()) };
    Err(place
        .error(format!("{symbol}=m was asked for, but CONFIG_MODULES is off"))
        .note("the image has no loadable modules; ask for y"))
}

pub(super) fn warnings(vehicle: &Vehicle) -> Vec<Error> {
    let warn = |Setting { symbol, place, .. }: &Setting| {
        let warning = place.error(format!("{symbol}=m leaves its code out of the image"));
        warning.note("modules are neither compiled nor installed; ask for y")
    };
    modules(vehicle).filter(|_| built_in(vehicle, "CONFIG_MODULES").is_some()).map(warn).collect()
}
