//! Sources: each file parses one kind of input, and counts what it drops.

mod bus;
pub(crate) mod console;
pub mod grex;
pub mod sensor;

use vehicle_link::{Key, Server};

/// What has been counted and dropped.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Dropped {
    pub frames: u32,
    pub packets: u32,
    pub lines: u32,
    pub readings: u32,
    /// Frames that the CAN interface would not take.
    pub unsent: u32,
}

pub fn count(counter: &mut u32) {
    *counter = counter.wrapping_add(1);
}

pub struct Sources {
    reassembly: bus::Reassembly,
    pub console: Server,
    pub grex: grex::Guest,
    sensor_rate: sensor::Rate,
}

impl Sources {
    pub fn new(key: Key, session: u64) -> Self {
        Self {
            reassembly: bus::Reassembly::default(),
            console: Server::new(key, session),
            grex: grex::Guest::default(),
            sensor_rate: sensor::Rate::default(),
        }
    }
}
