//! A gzip stream that can be flushed, so that its file is readable up to there.

use alloc::boxed::Box;

use miniz_oxide::deflate::core::{
    CompressorOxide, TDEFLFlush, compress_to_output, create_comp_flags_from_zip_params,
};
use vehicle_log::CRC;
use vehicle_log::read::GZIP_HEADER;

const LEVEL: i32 = 3;
/// A negative size of window asks for no zlib wrapping.
const RAW_WINDOW_BITS: i32 = -15;

/// Takes compressed bytes, and tells whether they were written.
pub type Out<'a> = &'a mut dyn FnMut(&[u8]) -> bool;

pub struct Gzip {
    compressor: Box<CompressorOxide>,
    checksum: crc::Digest<'static, u32, crc::NoTable>,
    length: u32,
}

impl Gzip {
    pub fn new() -> Self {
        let flags = create_comp_flags_from_zip_params(LEVEL, RAW_WINDOW_BITS, 0);
        Self {
            compressor: Box::new(CompressorOxide::new(flags)),
            checksum: CRC.digest(),
            length: 0,
        }
    }

    pub fn begin(&mut self, out: Out<'_>) -> bool {
        self.compressor.reset();
        (self.checksum, self.length) = (CRC.digest(), 0);
        out(&GZIP_HEADER)
    }

    fn compress(&mut self, bytes: &[u8], flush: TDEFLFlush, out: Out<'_>) -> bool {
        compress_to_output(&mut self.compressor, bytes, flush, out).0 as i32 >= 0
    }

    pub fn write(&mut self, bytes: &[u8], out: Out<'_>) -> bool {
        self.checksum.update(bytes);
        self.length += bytes.len() as u32;
        self.compress(bytes, TDEFLFlush::None, out)
    }

    pub fn flush(&mut self, out: Out<'_>) -> bool {
        self.compress(&[], TDEFLFlush::Sync, out)
    }

    pub fn finish(&mut self, out: Out<'_>) -> bool {
        let trailer = [self.checksum.clone().finalize(), self.length].map(u32::to_le_bytes);
        self.compress(&[], TDEFLFlush::Finish, out) && out(trailer.as_flattened())
    }
}
