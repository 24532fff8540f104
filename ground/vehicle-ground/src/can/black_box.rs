//! Frames to and from the records of `canzlogd`.

use std::io::{self, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use vehicle_log::can::{BLACK_BOX_SCHEMAS, Frame as Record};
use vehicle_log::read::{MAX_UNPACKED_BYTES, Row};
use vehicle_log::{Name, Record as _, preamble};
use vehicle_wire::candump::LAST_EXTENDED_ID;

use super::Frame;

pub fn frame(row: &Row<'_>) -> Option<Frame> {
    let plain = |&byte: &u8| if byte.is_ascii_graphic() { char::from(byte) } else { '?' };
    Some(Frame {
        time: row.scaled("time", 6).filter(|_| row.schema.name == "frame")?,
        interface: row.bytes("interface")?.iter().map(plain).collect(),
        id: row.scaled("id", 0).filter(|&id| id <= LAST_EXTENDED_ID)?,
        flags: row.scaled("flags", 0)?,
        length: row.scaled("length", 0).filter(|&length| length <= 8)?,
        data: row.bytes("data").filter(|data| data.len() <= 8)?.to_vec(),
    })
}

pub struct Writer<W: Write> {
    out: GzEncoder<W>,
    unpacked_bytes: usize,
}

impl<W: Write> Writer<W> {
    pub fn new(out: W) -> io::Result<Self> {
        let mut writer =
            Self { out: GzEncoder::new(out, Compression::default()), unpacked_bytes: 0 };
        writer.put(&preamble(BLACK_BOX_SCHEMAS)).map(|()| writer)
    }

    fn put(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.unpacked_bytes += bytes.len();
        if self.unpacked_bytes > MAX_UNPACKED_BYTES {
            return Err(io::Error::other("a black box file holds about 1,400,000 frames at most"));
        }
        self.out.write_all(bytes)
    }

    pub fn write(&mut self, frame: &Frame) -> io::Result<()> {
        let (&Frame { time, id, flags, length, .. }, mut interface) = (frame, Name::default());
        interface.iter_mut().zip(frame.interface.bytes()).for_each(|(to, from)| *to = from);
        self.put(&Record { time, interface, id, flags, length }.framed_with(&frame.data))
    }

    pub fn finish(self) -> io::Result<()> {
        self.out.finish()?.flush()
    }
}
