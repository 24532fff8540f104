//! A vehicle's bus, live or recorded.

pub mod black_box;
pub mod candump;
pub mod dbc;
pub mod live;
pub mod recording;
pub mod replay;

use vehicle_log::can::Frame as Record;

const LAST_STANDARD_ID: u32 = 0x7ff;
const LAST_EXTENDED_ID: u32 = 0x1fff_ffff;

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
        const ERROR_BIT: u32 = LAST_EXTENDED_ID + 1;
        let is_hex = text.bytes().all(|byte| byte.is_ascii_hexdigit());
        let id = u32::from_str_radix(text, 16).ok().filter(|_| is_hex)?;
        let flags = match (text.len(), id) {
            (3, ..=LAST_STANDARD_ID) => 0,
            (8, ..=LAST_EXTENDED_ID) => Record::EXTENDED,
            (8, _) if id & !LAST_EXTENDED_ID == ERROR_BIT => Record::ERROR,
            _ => return None,
        };
        Some(Self { id: id & LAST_EXTENDED_ID, flags, ..Self::default() })
    }

    fn id_text(&self) -> String {
        match self.id {
            id if self.has(Record::ERROR) => format!("{:08X}", id | (LAST_EXTENDED_ID + 1)),
            id if self.has(Record::EXTENDED) => format!("{id:08X}"),
            id => format!("{id:03X}"),
        }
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
