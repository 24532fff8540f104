//! Items of earlier releases that have moved or been renamed. Their old modules re-export these.

use std::time::Duration;

use crate::boot::Machine;
use crate::support::Result;

/// Now [`crate::sail`].
pub mod sail {
    pub use crate::sail::{Cycle, STAGES, Trip};
}

#[deprecated(note = "use `sail::smoke_test`")]
pub fn run_smoke_test(machine: &Machine<'_>, boot_timeout: Duration) -> Result<()> {
    crate::sail::smoke_test(machine, boot_timeout)
}

#[deprecated(note = "`disk_tools` names what a disk's loader needs")]
pub const MBR_CODE: &str = crate::loader::syslinux::MBR_CODE;
