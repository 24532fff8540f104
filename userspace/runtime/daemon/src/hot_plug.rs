//! Lets a service outlive a network interface that comes late, or is pulled and put back.

use core::time::Duration;

use vehicle_sys::interface::{Interface, Number, UP};
use vehicle_sys::{fs, io, time};

/// Images for 32-bit x86 have fixed devices, and carry none of the code for the others.
pub const IS_BUILT: bool = !cfg!(all(aboard, target_arch = "x86"));
/// `devd` notes here which interfaces it has set up.
pub const STATE_FOLDER: &[u8] = b"/run/devices";

/// Whether `devd` looks after this vehicle's devices.
#[inline(always)]
pub fn is_on() -> bool {
    IS_BUILT && fs::metadata(STATE_FOLDER).is_ok()
}

/// An interface counts once it is up, because until then its name may be meant for another.
pub fn ready_interface(name: &[u8]) -> Option<Interface> {
    let is_up = |found: &Interface| found.number(Number::Flags).is_ok_and(|flags| flags & UP != 0);
    Interface::by_name(name).ok().filter(is_up)
}

/// Finds an interface. Where devices come and go, this waits for it.
#[inline(always)]
pub fn await_interface(service: &str, name: &[u8]) -> vehicle_sys::Result<Interface> {
    const PERIOD: Duration = Duration::from_millis(200);
    if !is_on() {
        return Interface::by_name(name);
    }
    let mut has_said = false;
    loop {
        if let Some(interface) = ready_interface(name) {
            return Ok(interface);
        } else if !core::mem::replace(&mut has_said, true) {
            crate::say(service, &io::join(&[b"waiting for ", name]));
        }
        time::sleep(PERIOD);
    }
}

/// The interface that has taken the place of `old`, whose sockets will never hear anything again.
#[inline(always)]
pub fn successor(name: &[u8], old: &Interface) -> Option<Interface> {
    if !is_on() {
        return None;
    }
    ready_interface(name).filter(|new| new.index() != old.index())
}
