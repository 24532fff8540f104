//! A large card that reads and writes at 10 MB/s.

use std::path::Path;

use super::Project;
use super::aboard::Aboard;

pub fn boot(project: &Project, card: &Path) -> Aboard {
    Aboard::boot_with(project, |machine| {
        machine.from_disk = true;
        let mut command = machine.command("stdio");
        let drive =
            format!("if=ide,format=raw,throttling.bps-total=10000000,file={}", card.display());
        command.args(["-drive", &drive]);
        command
    })
}
