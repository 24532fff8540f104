//! A CAN controller's bit timing, as `ifconfig` and `sja1000config` both set it.

use vehicle_sys::Errno;
use vehicle_sys::can::controller::{self, Setting};
use vehicle_sys::interface::{Interface, Number, UP};

use super::given_number;
use crate::report::{Context, Outcome, fail};
use crate::text::{cut, number};

pub const MAX_BITRATE: u32 = 1_000_000;
pub const NO_CONTROLLER: &str = "not a CAN controller";

pub fn given_bitrate(given: &[u8]) -> Outcome<u32> {
    match given_number(given)? {
        bitrate @ 1..=MAX_BITRATE => Ok(bitrate),
        _ => Err(fail(given, "a bitrate runs from 1 to 1000000")),
    }
}

/// Reads a percentage, and gives thousandths of a bit.
pub fn given_sample_point(given: &[u8]) -> Outcome<u32> {
    let (whole, tenths) = cut(given, b'.');
    match (number::decimal(whole), tenths.unwrap_or(b"0")) {
        (Some(whole @ 1..100), &[digit @ b'0'..=b'9']) => Ok(10 * whole + u32::from(digit - b'0')),
        _ => {
            Err(fail(given, "a sample point runs from 1 to 99.9 percent, with one decimal at most"))
        }
    }
}

/// A timing that the kernel works out. With a sample point of 0 it chooses that too.
pub fn from_bitrate(bitrate: u32, sample_point: u32) -> [u32; 8] {
    [bitrate, sample_point, 0, 0, 0, 0, 0, 0]
}

/// Gives a controller that is down a restart delay if it has none, since nobody aboard can restart
/// it by hand. The PC/104 cards' driver has one from the start.
pub fn restart_after_bus_off(interface: &Interface) {
    const DELAY_MS: u32 = 1000;
    if !cfg!(all(aboard, target_arch = "x86"))
        && matches!(controller::get(interface, Setting::RestartMs), Ok([0, ..]))
    {
        // gs_usb refuses, and leaves recovery to the adapter's firmware.
        let _ = controller::set(interface, Setting::RestartMs, &[DELAY_MS]);
    }
}

/// Makes a change that needs the interface down. One that was up comes up again, whether or not
/// the kernel takes the change.
pub fn while_down(interface: &Interface, change: &dyn Fn() -> vehicle_sys::Result<()>) -> Outcome {
    let outcome = interface.number(Number::Flags).and_then(|flags| {
        interface.set_number(Number::Flags, flags & !UP)?;
        change().and(interface.set_number(Number::Flags, flags))
    });
    match outcome {
        Err(Errno::INVAL | Errno::DOM | Errno::RANGE) => {
            Err(fail(interface.name(), "the controller cannot have that timing"))
        }
        outcome => outcome.about(interface.name()),
    }
}
