//! The records of the black box, and of the log of segmented messages.

use crate::{Name, Record, record};

record! {
    /// A frame that was on the bus, at the kernel's stamp.
    Frame = 1, "frame" {
        time: i64 / 6,
        interface: Name / 0,
        id: u32 / 0,
        flags: u8 / 0,
        /// That of the data, or what a remote frame asks for.
        length: u8 / 0,
    } then data
}

impl Frame {
    pub const EXTENDED: u8 = 1;
    pub const REMOTE: u8 = 2;
    /// The driver's report of a fault, as Linux's `can/error.h` describes it.
    pub const ERROR: u8 = 4;
}

record! {
    /// Frames that the logger was too late for, just before this time.
    Lost = 2, "lost" {
        time: i64 / 6,
        frames: u32 / 0,
    }
}

record! {
    /// A segmented message for the computer.
    Message = 3, "message" {
        time: i64 / 6,
        node: u8 / 0,
        priority: u8 / 0,
        id: u32 / 0,
    } then data
}

pub const BLACK_BOX_ID: &str = "can";
pub const BLACK_BOX_SCHEMAS: &[(u8, &str)] =
    &[(Frame::KIND, Frame::SCHEMA), (Lost::KIND, Lost::SCHEMA)];
pub const MESSAGES_ID: &str = "messages";
pub const MESSAGES_SCHEMAS: &[(u8, &str)] = &[(Message::KIND, Message::SCHEMA)];
