//! CAN frames as text, in the two forms that can-utils uses.

use super::cut;
use alloc::vec::Vec;
use vehicle_sys::can::Frame;
use vehicle_sys::{bytes, io::append};
use vehicle_wire::candump::{Identifier, Kind, Payload};

/// Reads `123#DEADBEEF`, `123#DE.AD`, `12345678#00`, `123#R` or `123#R4`.
pub fn parse(text: &[u8]) -> Option<Frame> {
    let (id, payload) = cut(text, b'#');
    let id = Identifier::parse(id).filter(|id| id.kind != Kind::Error)?;
    let payload = Payload::parse(payload?)?;
    let is_extended = id.kind == Kind::Extended;
    if payload.is_remote {
        Frame::remote(id.value, is_extended, payload.length.into())
    } else {
        Frame::new(id.value, is_extended, payload.data())
    }
}

/// The form that [`parse`] reads.
pub fn compact(frame: &Frame) -> Vec<u8> {
    let mut text = identifier(frame);
    text.push(b'#');
    match (frame.is_remote(), frame.data().len()) {
        (true, 0) => text.push(b'R'),
        (true, length) => append(&mut text, format_args!("R{length}")),
        (false, _) => append_data(&mut text, frame, ""),
    }
    text
}

/// The form for people, as in `123   [2]  DE AD`.
pub fn spaced(frame: &Frame) -> Vec<u8> {
    let mut text = identifier(frame);
    append(&mut text, format_args!("   [{}] ", frame.data().len()));
    if frame.is_remote() {
        text.extend_from_slice(b" remote request");
    } else {
        append_data(&mut text, frame, " ");
    }
    text
}

fn identifier(frame: &Frame) -> Vec<u8> {
    let kind = if frame.is_extended() { Kind::Extended } else { Kind::Standard };
    bytes!("{}", Identifier { value: frame.id(), kind })
}

fn append_data(text: &mut Vec<u8>, frame: &Frame, separator: &str) {
    for &byte in frame.data() {
        append(text, format_args!("{separator}{:02X}", u32::from(byte)));
    }
}
