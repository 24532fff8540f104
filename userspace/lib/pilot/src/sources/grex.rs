//! The GREX computer's lines, which give headings.

use vehicle_link::Mode;
use vehicle_wire::{Buffer, Millis, decimal, geo};

use super::count;
use crate::Pilot;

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

    /// Forgets half a line from an earlier connection.
    pub(crate) fn forget_line(&mut self) {
        self.line.clear();
    }
}

/// The heading and the speed in `HEADING DEGREES [METRES_A_SECOND]`.
fn parse(line: &[u8], max_speed: f64) -> Option<(f64, Option<f64>)> {
    let mut words = line
        .strip_prefix(b"HEADING ")?
        .split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty());
    let centidegrees =
        decimal::parse(words.next()?, 2).filter(|angle| (-36_000..=36_000).contains(angle))?;
    let speed = match words.next() {
        Some(word) => Some(
            decimal::parse(word, 3)
                .map(|mm_s| mm_s as f64 / 1000.0)
                .filter(|speed| (0.0..=max_speed).contains(speed))?,
        ),
        None => None,
    };
    (words.next().is_none() && line.len() <= MAX_LINE_BYTES)
        .then(|| (geo::from_centidegrees(centidegrees as i32), speed))
}

impl Pilot {
    pub(crate) fn receive_grex(&mut self, bytes: &[u8], now: Millis) {
        let guest = &mut self.sources.grex;
        for &byte in bytes {
            if byte == b'\n' {
                match parse(&guest.line, self.config.max_speed_m_s) {
                    Some((heading, speed)) => {
                        guest.heading = heading;
                        guest.speed = speed;
                        self.guidance.command.take_if(|_| self.guidance.mode == Mode::Grex);
                        guest.until = now + HEADING_LIFE_MS;
                    }
                    None => count(&mut self.dropped.lines),
                }
                guest.line.clear();
            } else if guest.line.len() <= MAX_LINE_BYTES {
                guest.line.push(&[byte]);
            }
        }
    }
}
