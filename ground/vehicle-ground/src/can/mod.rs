//! A vehicle's bus, live or recorded.

pub mod black_box;
pub mod candump;
pub mod dbc;
pub mod live;
pub mod recording;
pub mod replay;

use vehicle_log::can::Frame as Record;
use vehicle_wire::candump::{Identifier, Kind, Payload};

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Frame {
    /// Microseconds since 1970.
    pub time: i64,
    pub interface: String,
    pub id: u32,
    /// As [`Record`] names them.
    pub flags: u8,
    /// That of the data, or what a remote frame asks for.
    pub length: u8,
    pub data: Vec<u8>,
}

impl Frame {
    pub fn has(&self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    /// An identifier as candump writes it, where the number of digits tells the format.
    fn with_id(text: &str) -> Option<Self> {
        let Identifier { value, kind } = Identifier::parse(text.as_bytes())?;
        let flags = match kind {
            Kind::Standard => 0,
            Kind::Extended => Record::EXTENDED,
            Kind::Error => Record::ERROR,
        };
        Some(Self { id: value, flags, ..Self::default() })
    }

    fn with_payload(self, payload: Payload) -> Self {
        let flags = self.flags | if payload.is_remote { Record::REMOTE } else { 0 };
        Self { flags, length: payload.length, data: payload.data().to_vec(), ..self }
    }

    fn id_text(&self) -> String {
        let kind = if self.has(Record::ERROR) {
            Kind::Error
        } else if self.has(Record::EXTENDED) {
            Kind::Extended
        } else {
            Kind::Standard
        };
        Identifier { value: self.id, kind }.to_string()
    }
}

/// Passes the frames of one format whose identifier equals its own in the bits of the mask.
#[derive(Debug, Clone)]
pub struct Filter {
    like: Frame,
    mask: u32,
}

impl Filter {
    pub fn passes(filters: &[Self], frame: &Frame) -> bool {
        let passes = |Self { like, mask }: &Self| {
            (frame.id ^ like.id) & mask == 0 && frame.flags & !Record::REMOTE == like.flags
        };
        filters.is_empty() || filters.iter().any(passes)
    }
}

impl std::str::FromStr for Filter {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (id, mask) = text.split_once(':').unwrap_or((text, "1FFFFFFF"));
        let parts = Frame::with_id(id).zip(u32::from_str_radix(mask, 16).ok());
        parts.map(|(like, mask)| Self { like, mask }).ok_or(
            "write 3 hexadecimal digits for a standard identifier or 8 for an extended one, \
             and perhaps a colon and a mask",
        )
    }
}
