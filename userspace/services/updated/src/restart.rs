//! Restarts the vehicle, and tells the next boot why.

use core::time::Duration;

use vehicle_sys::{process, signal, system, time};
use vehicle_update::notes::RESTART;
use vehicle_update::status::key;

use crate::boot::Boot;
use crate::{NAME, status};

pub const FAILED_TRIAL: &[u8] = b"a new build failed its trial";

/// Restarts in good order if that works.
pub fn restart(boot: &Boot, reason: &[u8]) -> u8 {
    const PATIENCE: Duration = Duration::from_secs(20);
    // This process has to stay for the case that `reboot` is missing, or fails early.
    signal::block(signal::Set::ALL);
    note_reason(boot, reason);
    let mut reboot = || {
        signal::reset();
        process::exec(&[b"/sbin/reboot"]);
        1
    };
    if process::fork(&mut reboot).is_ok() {
        time::sleep(PATIENCE);
    }
    system::shut_down(system::Shutdown::Restart);
    1
}

/// The first reason that a boot gives is the one that stays.
pub fn note_reason(boot: &Boot, reason: &[u8]) {
    if let Ok(card) = boot.card()
        && RESTART.read(&card).is_none_or(|noted| noted.is_empty())
    {
        let _ = RESTART.write(&card, reason);
    }
}

/// Publishes why the last boot ended. A new card has nothing to say.
pub fn report_last(boot: &Boot, has_watchdog_fired: bool) {
    let Ok(card) = boot.card() else { return };
    if let Some(noted) = RESTART.read(&card) {
        let reason: &[u8] = match &noted[..] {
            [] if has_watchdog_fired => b"the system hung, and the watchdog fired",
            [] => b"the power failed, or the kernel panicked or hung",
            noted => noted,
        };
        status::set_fact(key::RESTART, reason);
        vehicle_daemon::system_log::note(NAME, &vehicle_sys::io::join(&[b"restarted: ", reason]));
    }
    let _ = RESTART.write(&card, b"");
}
