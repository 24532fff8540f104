//! Writes log files aboard: plainly, deflated, or through a pipe to a compressor.
//!
//! Only the pipe never waits for the disk. None of them ever fails its caller: a record that
//! cannot be written is held in RAM or else dropped, and [`Logger::health`] tells.

#![no_std]

extern crate alloc;

mod batch;
mod file;
mod gzip;
mod pipe;

use core::time::Duration;

pub use batch::record_in_batches;
pub use file::Series;
use pipe::Pipe;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Write,
    Deflate,
    Pipe,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Health {
    pub is_failing: bool,
    pub free_mb: u16,
}

/// The two clocks. Only names go by the calendar, which may be set at any moment.
#[derive(Clone, Copy)]
pub struct Now {
    pub calendar: Duration,
    pub monotonic: Duration,
}

impl Now {
    pub fn read() -> Self {
        Self { calendar: vehicle_sys::time::now(), monotonic: vehicle_sys::time::monotonic() }
    }
}

pub enum Logger {
    Direct(Series),
    Pipe(Pipe),
}

impl Logger {
    /// With the pipe this forks, so call it before opening what the child should not inherit.
    pub fn start(method: Method, series: Series) -> vehicle_sys::Result<Self> {
        Ok(match method {
            Method::Write => Self::Direct(series),
            Method::Deflate => Self::Direct(series.compressed()),
            Method::Pipe => Self::Pipe(Pipe::start(series)?),
        })
    }

    /// Takes one whole, framed record.
    pub fn write(&mut self, record: &[u8], now: Now) {
        match self {
            Self::Direct(series) => series.write(record, now),
            Self::Pipe(pipe) => pipe.write(record, now),
        }
    }

    /// Call this several times a second, away from urgent work.
    pub fn health(&mut self, now: Now) -> Health {
        match self {
            Self::Direct(series) => series.tick(now, false),
            Self::Pipe(pipe) => pipe.health(now),
        }
    }
}
