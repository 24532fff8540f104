//! Converts between the bus's frames and those of a CAN socket.
//!
//! `vehicle-bus` makes no system call and `vehicle-sys` knows no protocol, so they meet here.
//! Both conversions lie on the autopilot's critical path, and copy no slice.

#![no_std]

use vehicle_bus::{Frame, Id};
use vehicle_sys::can;

#[inline(always)]
pub fn to_socket(frame: &Frame) -> can::Frame {
    can::Frame::extended(frame.id.to_bits(), frame.length, frame.bytes)
}

/// The socket's filters must pass only extended data frames.
#[inline(always)]
pub fn from_socket(frame: &can::Frame) -> Frame {
    let (length, bytes) = frame.length_and_bytes();
    Frame { id: Id::from_bits(frame.id()), length, bytes }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shutdown_frame_is_the_same_on_both_sides() {
        let on_bus = vehicle_bus::messages::shutdown(0x7e);
        let on_socket = can::Frame::new(on_bus.id.to_bits(), true, b"OFF").unwrap();
        assert_eq!(to_socket(&on_bus), on_socket);
        assert_eq!(from_socket(&on_socket), on_bus);
    }
}
