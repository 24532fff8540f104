//! The catamarans' CAN frames, and the DSOR protocol for longer messages.
//!
//! The original nodes' bytes were never published, and these are not compatible with them.
//! docs/can.md describes every frame.

#![no_std]

pub mod dsor;
pub mod messages;

/// The node numbers. They have 7 bits.
pub mod node {
    pub const COMPUTER: u8 = 0x00;
    pub const NAVIGATION: u8 = 0x01;
    pub const GPS: u8 = 0x02;
    /// Port, then starboard.
    pub const PROPELLERS: [u8; 2] = [0x10, 0x11];
    pub const BATTERIES: [u8; 2] = [0x12, 0x13];
    pub const ALL: u8 = 0x7f;
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Plain,
    Header,
    Body,
    Ack,
}

/// The fields of a 29-bit identifier, from its most significant bits down.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Id {
    /// Lower wins the bus.
    pub priority: u8,
    pub kind: Kind,
    pub source: u8,
    pub destination: u8,
    /// Five bits: a plain frame's type, or a DSOR frame's sequence number.
    pub tag: u8,
}

impl Id {
    pub const DESTINATION_SHIFT: u32 = 5;
    /// Where these fields lie among the identifier's bits.
    pub const KIND_BITS: u32 = 3 << 19;
    pub const SOURCE_BITS: u32 = 0x7f << 12;
    pub const DESTINATION_BITS: u32 = 0x7f << Self::DESTINATION_SHIFT;
    pub const TAG_MASK: u8 = 0x1f;

    #[inline(always)]
    pub const fn to_bits(self) -> u32 {
        (self.priority as u32) << 21
            | (self.kind as u32) << 19
            | (self.source as u32 & 0x7f) << 12
            | (self.destination as u32 & 0x7f) << Self::DESTINATION_SHIFT
            | (self.tag & Self::TAG_MASK) as u32
    }

    #[inline(always)]
    pub fn from_bits(bits: u32) -> Self {
        Self {
            priority: (bits >> 21) as u8,
            kind: [Kind::Plain, Kind::Header, Kind::Body, Kind::Ack][bits as usize >> 19 & 3],
            source: (bits >> 12) as u8 & 0x7f,
            destination: (bits >> Self::DESTINATION_SHIFT) as u8 & 0x7f,
            tag: bits as u8 & Self::TAG_MASK,
        }
    }
}

/// An extended data frame.
#[derive(Debug, Clone, Copy, Eq)]
pub struct Frame {
    pub id: Id,
    pub length: u8,
    pub bytes: [u8; 8],
}

impl PartialEq for Frame {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id && self.data() == other.data()
    }
}

impl Frame {
    /// Takes the first 8 bytes of `data` at most.
    #[inline(always)]
    pub fn new(id: Id, data: &[u8]) -> Self {
        let (mut bytes, length) = ([0; 8], data.len().min(8));
        bytes[..length].copy_from_slice(&data[..length]);
        Self { id, length: length as u8, bytes }
    }

    pub fn data(&self) -> &[u8] {
        &self.bytes[..usize::from(self.length).min(8)]
    }
}
