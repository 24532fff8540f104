//! What the nodes say to each other.

use vehicle_wire::geo::{self, Point, Vector};
use vehicle_wire::{Wire, layout};

use crate::{Frame, Id, Kind, node};

/// The types of plain frames.
pub mod tag {
    pub const PROPULSION: u8 = 1;
    pub const SYSSTAT: u8 = 2;
    pub const RESET: u8 = 3;
    pub const TIME: u8 = 4;
    pub const SHUTDOWN: u8 = 5;
    pub const SAFE: u8 = 6;
}

pub mod priority {
    pub const PROPULSION: u8 = 0x10;
    pub const NAVIGATION: u8 = 0x20;
    pub const RESET: u8 = 0x30;
    pub const POWER: u8 = 0x40;
    pub const SYSSTAT: u8 = 0x80;
}

/// The identifiers of segmented messages. A message that changes its layout gets a new one.
pub const NAVIGATION_ID: u32 = 1;
pub const SYSSTAT_ID: u32 = 2;

/// Full thrust, in the hundredths of a percent that the wires carry.
pub const FULL_THRUST: i16 = 10_000;
/// A propeller that hears nothing for this long stops.
pub const PROPELLER_TIMEOUT_MS: u64 = 500;

#[inline(always)]
fn plain(priority: u8, source: u8, destination: u8, tag: u8, data: &[u8]) -> Frame {
    Frame::new(Id { priority, kind: Kind::Plain, source, destination, tag }, data)
}

/// Has every peripheral node start anew.
pub fn reset() -> Frame {
    plain(priority::RESET, node::COMPUTER, node::ALL, tag::RESET, &[])
}

/// DelfimX's identifier, which is the priority of its time frames.
pub const DELFIMX: u8 = 0xc0;

/// The time, which a source sends at the start of each of its seconds. A GPS with no fix must send
/// one before 2025, such as its uptime, since the computer sets its clock by any later one.
pub fn time(vehicle: u8, source: u8, seconds: u32, micros: u32) -> Frame {
    plain(
        vehicle,
        source,
        node::ALL,
        tag::TIME,
        [seconds, micros].map(u32::to_le_bytes).as_flattened(),
    )
}

/// Tells every node that the power is about to go. The word keeps a stray frame from doing so.
pub fn shutdown(source: u8) -> Frame {
    plain(priority::POWER, source, node::ALL, tag::SHUTDOWN, b"OFF")
}

/// The computer's answer, once its power may be cut.
pub fn safe() -> Frame {
    plain(priority::POWER, node::COMPUTER, node::ALL, tag::SAFE, &[])
}

/// The command to one side's propeller, and to its battery.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Propulsion {
    pub thrust: i16,
    pub powered: bool,
    /// Goes up with each set of four frames.
    pub counter: u8,
}

impl Propulsion {
    #[inline(always)]
    pub fn frame(self, destination: u8) -> Frame {
        let [low, high] = self.thrust.to_le_bytes();
        let data = [low, high, self.powered.into(), self.counter];
        plain(priority::PROPULSION, node::COMPUTER, destination, tag::PROPULSION, &data)
    }

    pub fn parse(data: &[u8]) -> Option<Self> {
        let &[low, high, powered @ 0..=1, counter] = data else { return None };
        let thrust = i16::from_le_bytes([low, high]);
        (-FULL_THRUST..=FULL_THRUST).contains(&thrust).then_some(Self {
            thrust,
            powered: powered == 1,
            counter,
        })
    }
}

layout! {
    /// A node's health, once a second. As a segmented message it may be followed by more bytes.
    pub struct Sysstat {
        /// Zero if all is well, or else the node's own code for what is not.
        pub fault: u8,
        pub counter: u8,
        pub supply_mv: u16,
        pub temperature_dc: i16,
        /// A propeller's revolutions a minute, a battery's charge in percent, the GPS's satellites.
        pub reading: i16,
    }
}

impl Sysstat {
    pub fn frame(&self, source: u8) -> Frame {
        plain(priority::SYSSTAT, source, node::COMPUTER, tag::SYSSTAT, &self.to_bytes())
    }
}

layout! {
    /// The navigation node's estimate, five times a second.
    pub struct Navigation {
        /// When it was made, on the node's own clock. This wraps.
        pub time_ms: u32,
        pub position: Point,
        pub heading_cdeg: u16,
        pub yaw_rate_cdeg_s: i16,
        /// The velocity over the ground.
        pub north_mm_s: i16,
        pub east_mm_s: i16,
        /// 1 if the node has a fix, and 0 if the rest means nothing.
        pub valid: u8,
    }
}

impl Navigation {
    const MAX_SPEED_MM_S: u16 = 30_000;
    const MAX_YAW_RATE_CDEG_S: u16 = 18_000;

    /// Whether a boat can be steered by it.
    pub fn is_usable(&self) -> bool {
        self.valid == 1
            && self.position.is_valid()
            && self.heading_cdeg < 36_000
            && self.yaw_rate_cdeg_s.unsigned_abs() <= Self::MAX_YAW_RATE_CDEG_S
            && self.north_mm_s.unsigned_abs().max(self.east_mm_s.unsigned_abs())
                <= Self::MAX_SPEED_MM_S
    }

    /// From SI units and radians. What is not finite or does not fit gives an unusable sample.
    pub fn new(
        time_ms: u32,
        position: Option<Point>,
        heading: f64,
        yaw_rate: f64,
        velocity: Vector,
    ) -> Self {
        let scaled =
            [yaw_rate.to_degrees() * 100.0, velocity.north * 1000.0, velocity.east * 1000.0];
        let fits = heading.abs() < 1e3 && scaled.iter().all(|value| value.abs() <= i16::MAX.into());
        let [yaw_rate_cdeg_s, north_mm_s, east_mm_s] = scaled.map(|value| geo::round(value) as i16);
        Self {
            time_ms,
            position: position.unwrap_or_default(),
            heading_cdeg: geo::to_centidegrees(heading),
            yaw_rate_cdeg_s,
            north_mm_s,
            east_mm_s,
            valid: (fits && position.is_some()).into(),
        }
    }

    pub fn heading(&self) -> f64 {
        geo::from_centidegrees(self.heading_cdeg)
    }

    pub fn yaw_rate(&self) -> f64 {
        geo::from_centidegrees(self.yaw_rate_cdeg_s)
    }

    pub fn velocity(&self) -> Vector {
        Vector {
            north: f64::from(self.north_mm_s) / 1000.0,
            east: f64::from(self.east_mm_s) / 1000.0,
        }
    }
}
