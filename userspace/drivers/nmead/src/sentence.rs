//! NMEA 0183 sentences. The `nmea` crate would bring a calendar and a float parser aboard.

use core::time::Duration;

use vehicle_wire::{Buffer, decimal};

use crate::clock::Dates;

pub const DECIMALS: u32 = 7;
const ONE: i64 = 10i64.pow(DECIMALS);
/// The standard allows 82 characters, and some instruments take more.
const MAX_BYTES: usize = 160;

/// Takes a reading's name, and its value times ten to the [`DECIMALS`].
pub type Out<'a> = &'a mut dyn FnMut(&str, i64);

#[derive(Default)]
pub struct Reader {
    /// What has come since the last `$`.
    sentence: Option<Buffer>,
    /// How many sentences were cut, too long or wrong in their checksum.
    bad: i64,
    dates: Dates,
}

impl Reader {
    /// Gives the date, if this byte ends a sentence with one.
    pub fn push(&mut self, byte: u8, out: Out<'_>) -> Option<Duration> {
        let mut date = None;
        let is_bad = match (byte, &mut self.sentence) {
            (b'$', sentence) => sentence.replace(Buffer::default()).is_some(),
            (b'\r' | b'\n', sentence) => sentence.take().is_some_and(|sentence| {
                let Some(body) = checked(&sentence) else { return true };
                read(body, out);
                date = self.dates.read(body);
                false
            }),
            (_, Some(sentence)) => {
                sentence.push(&[byte]);
                self.sentence.take_if(|it| it.len() > MAX_BYTES).is_some()
            }
            (_, None) => false,
        };
        if is_bad {
            self.bad += 1;
            out("nmea_bad", self.bad.saturating_mul(ONE));
        }
        date
    }
}

/// The part before `*`, if the checksum after it is right.
fn checked(sentence: &[u8]) -> Option<&[u8]> {
    let [body @ .., b'*', high, low] = sentence else { return None };
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    (digit(high)? << 4 | digit(low)? == body.iter().fold(0, |sum, &byte| sum ^ u32::from(byte)))
        .then_some(body)
}

fn read(body: &[u8], out: Out<'_>) {
    let field = |index: usize| body.split(|&byte| byte == b',').nth(index).unwrap_or_default();
    // No instrument measures a million of anything, and products of less cannot overflow.
    let number = |index: usize| {
        decimal::parse(field(index), DECIMALS)
            .filter(|it| it.unsigned_abs() < 1_000_000 * ONE as u64)
    };
    let knots = |index: usize| number(index).map(|knots| knots * 1852 / 3600);
    // Degrees and minutes run together, as in 3841.5 for 38° 41.5′.
    let angle = |index: usize, sides: [&[u8]; 2], limit: i64| {
        let both = number(index).filter(|both| *both >= 0 && both % (100 * ONE) < 60 * ONE)?;
        let degrees = both / (100 * ONE) * ONE + both % (100 * ONE) / 60;
        let side = sides.iter().position(|side| *side == field(index + 1))?;
        (degrees <= limit * ONE).then_some([degrees, -degrees][side])
    };
    let position = |index: usize| {
        angle(index, [b"N", b"S"], 90).zip(angle(index + 2, [b"E", b"W"], 180)).unzip()
    };
    let mut give = |readings: &[(&str, Option<i64>)]| {
        readings
            .iter()
            .filter_map(|&(name, value)| Some((name, value?)))
            .for_each(|(name, value)| out(name, value));
    };
    // The first two letters name the kind of instrument, which does not matter.
    match field(0).get(2..).unwrap_or_default() {
        b"DPT" => give(&[("depth_m", number(1))]),
        b"DBT" => give(&[("depth_m", number(3))]),
        b"MTW" => give(&[("water_c", number(1))]),
        b"HDT" => give(&[("heading_deg", number(1))]),
        b"MWV" if field(2) == b"R" && field(5) == b"A" => {
            let speed = match field(4) {
                b"M" => number(3),
                b"N" => knots(3),
                b"K" => number(3).map(|km_h| km_h * 10 / 36),
                _ => None,
            };
            give(&[("wind_deg", number(1)), ("wind_m_s", speed)]);
        }
        b"GGA" if number(6) > Some(0) => {
            let (lat, lon) = position(2);
            give(&[("lat", lat), ("lon", lon), ("satellites", number(7))]);
        }
        b"RMC" if field(2) == b"A" => {
            let (lat, lon) = position(3);
            give(&[("lat", lat), ("lon", lon), ("speed_m_s", knots(7)), ("course_deg", number(8))]);
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sealed(body: &str) -> String {
        format!("${body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte))
    }

    fn readings(bytes: &[u8]) -> String {
        let (mut reader, mut found) = (Reader::default(), Vec::new());
        bytes.iter().for_each(|&byte| {
            reader.push(byte, &mut |name, value| {
                found.push(format!("{name}={}", value as f64 / 1e7))
            });
        });
        found.join(" ")
    }

    #[test]
    fn each_sentence_gives_its_readings() {
        for (body, wanted) in [
            ("SDDPT,3.25,0.3", "depth_m=3.25"),
            ("SDDBT,10.6,f,3.2,M,1.7,F", "depth_m=3.2"),
            ("SDDPT,,0.3", ""),
            ("YXMTW,-1.5,C", "water_c=-1.5"),
            ("HEHDT,271.5,T", "heading_deg=271.5"),
            ("WIMWV,45,R,36,K,A", "wind_deg=45 wind_m_s=10"),
            (
                "GPGGA,120000,3841.40,N,00912.6,W,1,08,0.9,5,M,,M,,",
                "lat=38.69 lon=-9.21 satellites=8",
            ),
            ("GPGGA,120000,3841.40,N,00912.6,W,0,00,,,M,,M,,", ""),
            (
                "GNRMC,120000,A,3861.0,S,17959.4,E,3.6,84.4,010709,,",
                "speed_m_s=1.852 course_deg=84.4",
            ),
        ] {
            assert_eq!(readings(sealed(body).as_bytes()), wanted, "{body}");
        }
    }

    #[test]
    fn a_damaged_sentence_is_counted_and_the_next_is_read() {
        let (mut rng, good) = (fastrand::Rng::with_seed(1), sealed("SDDPT,3.25,0.3"));
        for _ in 0..3000 {
            let mut damaged = good.clone().into_bytes();
            damaged[rng.usize(1..good.len() - 4)] ^= rng.u8(1..);
            damaged.extend((0..rng.usize(..300)).map(|_| rng.alphanumeric() as u8));
            let found = readings(&[&damaged, good.as_bytes()].concat());
            assert!(
                found.starts_with("nmea_bad=1 ")
                    && found.ends_with(" depth_m=3.25")
                    && found.matches("depth").count() == 1,
                "{found}"
            );
        }
    }
}
