//! Kernel options that are asked for as modules.

use vehicle_support::{Error, Result};

use super::built_in;
use crate::kconfig::Setting;
use crate::{Recipe, Vehicle};

fn modules(vehicle: &Vehicle) -> impl Iterator<Item = &Setting> {
    vehicle.settings.iter().filter(|setting| setting.value == "m")
}

/// Fails as the kernel's configuration would, for a command that does not unpack the kernel.
pub fn check_modules(vehicle: &Vehicle) -> Result<()> {
    let first = modules(vehicle).next().filter(|_| built_in(vehicle, "CONFIG_MODULES").is_none());
    let Some(Setting { symbol, place, .. }) = first else { return Ok(()) };
    Err(place
        .error(format!("{symbol}=m was asked for, but CONFIG_MODULES is off"))
        .note("ask for y, or set CONFIG_MODULES=y too"))
}

pub(super) fn warnings(vehicle: &Vehicle) -> Vec<Error> {
    let loads = |recipe: &Recipe| recipe.install.iter().any(|file| recipe.is_for_modules(file));
    let has_loader = vehicle.packages.iter().any(loads);
    let warn = |Setting { symbol, place, .. }: &Setting| {
        let warning = place.error(format!("{symbol}=m is built, but nothing loads it"));
        warning.note("no package installs a program with `for_modules`; ask for y")
    };
    modules(vehicle).filter(|_| vehicle.has_modules() && !has_loader).map(warn).collect()
}
