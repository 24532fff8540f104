//! The board's device trees, as the kernel's step left them.

use crate::plan::{Plan, applied_tree, plain_tree};
use crate::run::Results;
use crate::support::Result;

/// The folder in `out/NAME/` that has the trees with the overlays applied.
pub const FOLDER: &str = "dtbs";

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct DeviceTree {
    /// What the boot loader asks for: U-Boot's `fdtfile`.
    pub name: String,
    /// Below the kernel's `arch/ARCH/boot/dts`, as the board gives it.
    pub path: String,
    /// As the kernel's source has it, with its labels.
    pub plain: Vec<u8>,
    /// With the overlays.
    pub applied: Vec<u8>,
}

impl DeviceTree {
    /// The last part of its name, which no other tree of the board has.
    pub fn file_name(&self) -> &str {
        self.name.rsplit('/').next().unwrap_or(&self.name)
    }

    /// Its path in `out/NAME/`, and the bytes there.
    pub(super) fn as_output(&self) -> (String, Vec<u8>) {
        (format!("{FOLDER}/{}", self.file_name()), self.applied.clone())
    }
}

/// In the order of their names. A board such as a PC has none.
pub fn of(plan: &Plan<'_>, results: &Results) -> Result<Vec<DeviceTree>> {
    let kernel = &plan.vehicle.kernel.name;
    let trees = plan.vehicle.device_trees().trees.iter().map(|tree| {
        let stored = results.of(plan, kernel);
        Ok(DeviceTree {
            name: tree.name.clone(),
            path: tree.path.clone(),
            plain: stored.read(&plain_tree(tree))?,
            applied: stored.read(&applied_tree(tree))?,
        })
    });
    trees.collect()
}
