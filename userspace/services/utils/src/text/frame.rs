//! CAN frames as text, in the two forms that can-utils uses.

use super::{cut, number};
use alloc::vec::Vec;
use vehicle_sys::can::Frame;
use vehicle_sys::{bytes, io::append};

/// Reads `123#DEADBEEF`, `123#DE.AD`, `12345678#00`, `123#R` or `123#R4`.
pub fn parse(text: &[u8]) -> Option<Frame> {
    let (id, data) = cut(text, b'#');
    let extended = match id.len() {
        3 => false,
        8 => true,
        _ => return None,
    };
    let id = number::in_radix(id, 16)?;
    let mut rest = match data? {
        [b'R' | b'r'] => return Frame::remote(id, extended, 0),
        [b'R' | b'r', length @ ..] => {
            return Frame::remote(id, extended, number::decimal(length)? as usize);
        }
        data => data,
    };
    let mut data = Vec::new();
    loop {
        rest = rest.strip_prefix(b".").unwrap_or(rest);
        if rest.is_empty() {
            return Frame::new(id, extended, &data);
        }
        data.push(number::in_radix(rest.split_off(..2)?, 16)? as u8);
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
    bytes!("{:01$X}", frame.id(), if frame.is_extended() { 8 } else { 3 })
}

fn append_data(text: &mut Vec<u8>, frame: &Frame, separator: &str) {
    for &byte in frame.data() {
        append(text, format_args!("{separator}{:02X}", u32::from(byte)));
    }
}
