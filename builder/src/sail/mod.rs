//! Sails a guest: `boot --sail`, `profile`, and the smoke test's mission.
//!
//! This lies above the stages, which know nothing of boats.

mod trip;

use std::path::Path;
use std::time::Duration;

pub use trip::{Cycle, STAGES, Trip};

use crate::boot::{Machine, smoke};
use crate::support::Result;

/// Puts a simulated boat on the guest's bus. The archive for that is written into `scratch`.
pub fn add_model(machine: &mut Machine<'_>, scratch: &Path) -> Result<()> {
    machine.vehicle.simulation()?;
    machine.add_model(scratch)
}

/// The smoke test. A vehicle that can sail also sails a short mission, and is judged by its own log.
pub fn smoke_test(machine: &Machine<'_>, boot_timeout: Duration) -> Result<()> {
    let vehicle = machine.vehicle;
    let mut session = smoke::check_vehicle(machine, boot_timeout)?;
    if vehicle.simulation().is_ok() && vehicle.log_device.is_some() {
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
