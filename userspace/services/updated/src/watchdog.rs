//! The hardware watchdog. It is never stopped, so it covers a shutdown that hangs too.

use vehicle_sys::device;
use vehicle_sys::fs::{self, Access};
use vehicle_sys::io::Fd;
use vehicle_update::status::key;

use crate::{status, tell};

const TIMEOUT_S: u32 = 20;

pub struct Watchdog(Option<Fd>);

impl Watchdog {
    pub fn start() -> Self {
        let Ok(timer) = fs::open(b"/dev/watchdog", Access::Overwrite) else {
            tell(&[b"warning: there is no hardware watchdog"]);
            status::set_fact(key::WATCHDOG, b"none");
            return Self(None);
        };
        // A timer that refuses the setting keeps its own.
        let _ = device::set_watchdog_timeout(&timer, TIMEOUT_S);
        status::set_fact(
            key::WATCHDOG,
            &device::watchdog_name(&timer).unwrap_or(b"unnamed".into()),
        );
        Self(Some(timer))
    }

    pub fn feed(&self) {
        // If feeding fails the timer runs out, which is the safe side.
        let _ = self.0.as_ref().map(|timer| timer.write_all(b"."));
    }

    pub fn has_fired(&self) -> bool {
        self.0.as_ref().is_some_and(device::watchdog_has_fired)
    }
}
