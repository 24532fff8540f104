//! Sails a guest: `boot --sail`, `profile`, and the smoke test's mission.
//!
//! This lies above the stages, which know nothing of boats.

mod trip;

use std::path::Path;
use std::time::Duration;

pub use trip::{Cycle, STAGES, Trip};

use crate::boot::{Machine, smoke};
use crate::support::{Error, Result};

/// Puts a simulated boat on the guest's bus. The archive for that is written into `scratch`.
pub fn add_model(machine: &mut Machine<'_>, scratch: &Path) -> Result<()> {
    machine.vehicle.simulation()?;
    if let Some(reason) = machine.why_no_can() {
        return Err(
            Error::new(format!("{} cannot sail in QEMU", machine.vehicle.name)).note(reason)
        );
    }
    machine.add_model(scratch)
}

/// The smoke test. A vehicle that can sail also sails a short mission, and is judged by its own log.
pub fn smoke_test(machine: &Machine<'_>, boot_timeout: Duration) -> Result<()> {
    let vehicle = machine.vehicle;
    let mut session = smoke::check_vehicle(machine, boot_timeout)?;
    let can_sail = vehicle.simulation().is_ok() && vehicle.log_device.is_some();
    if let Some(reason) = machine.why_no_can().filter(|_| can_sail) {
        println!("not run  mission: {reason}");
    } else if can_sail {
        session.check("mission", |session| {
            let (trip, guest) = Trip::start(machine)?;
            session.replace_guest(guest);
            session.guest.wait_until_ready(&vehicle.hostname, boot_timeout)?;
            let track = trip.sail(&mut session.guest, 0)?;
            println!("         {}", trip.judge(&track)?);
            Ok(())
        });
    }
    session.finish()
}
