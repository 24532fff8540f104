//! The guest computer's protocol: lines of navigation out, lines with headings in.

use core::fmt::Write;

use vehicle_wire::decimal::{self, Scaled};
use vehicle_wire::{Buffer, Millis, geo};

use crate::{Pilot, count};

/// What the server says first.
pub const GREETING: &[u8] = b"GREX 1\n";
const MAX_LINE_BYTES: usize = 80;
/// A heading is followed for this long.
const HEADING_LIFE_MS: Millis = 3000;

#[derive(Default)]
pub struct Guest {
    pub(crate) heading: f64,
    pub(crate) speed: Option<f64>,
    until: Millis,
    /// The line so far. One byte over the limit marks it as too long.
    line: Buffer,
}

impl Guest {
    pub(crate) fn is_steering(&self, now: Millis) -> bool {
        now < self.until
    }
}

/// The heading and the speed in `HEADING DEGREES [METRES_A_SECOND]`.
fn parse(line: &[u8], max_speed: f64) -> Option<(f64, Option<f64>)> {
    let mut words = line
        .strip_prefix(b"HEADING ")?
        .split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty());
    let centidegrees =
        decimal::parse(words.next()?, 2).filter(|it| (-36_000..=36_000).contains(it))?;
    let speed = match words.next() {
        Some(word) => Some(
            decimal::parse(word, 3)
                .map(|it| it as f64 / 1000.0)
                .filter(|it| (0.0..=max_speed).contains(it))?,
        ),
        None => None,
    };
    (words.next().is_none() && line.len() <= MAX_LINE_BYTES)
        .then(|| (geo::from_centidegrees(centidegrees as i32), speed))
}

impl Pilot {
    /// Forgets half a line from an earlier connection.
    pub fn grex_connected(&mut self) {
        self.grex.line.clear();
    }

    /// Takes bytes from the guest computer, however they are cut.
    pub fn grex_receive(&mut self, bytes: &[u8], now: Millis) {
        let guest = &mut self.grex;
        for &byte in bytes {
            if byte == b'\n' {
                match parse(&guest.line, self.config.max_speed_m_s) {
                    Some(order) => {
                        ((guest.heading, guest.speed), guest.until) = (order, now + HEADING_LIFE_MS)
                    }
                    None => count(&mut self.dropped.lines),
                }
                guest.line.clear();
            } else if guest.line.len() <= MAX_LINE_BYTES {
                guest.line.push(&[byte]);
            }
        }
    }

    /// The latest navigation, as a line for the guest computer.
    pub fn grex_line(&self) -> Buffer {
        let (it, mut line) = (&self.navigation, Buffer::default());
        line.push(b"NAV");
        for value in [
            Scaled(it.time_ms.into(), 3),
            Scaled(it.position.lat.into(), 7),
            Scaled(it.position.lon.into(), 7),
            Scaled(it.heading_cdeg.into(), 2),
            Scaled(it.yaw_rate_cdeg_s.into(), 2),
            Scaled(it.north_mm_s.into(), 3),
            Scaled(it.east_mm_s.into(), 3),
        ] {
            let _ = write!(line, " {value}");
        }
        [" ", self.mode.name(), "\n"].iter().for_each(|text| line.push(text.as_bytes()));
        line
    }
}
